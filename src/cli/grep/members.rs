//! `--members`: the files inside an archive, under the names that are printed and as the globs choose.

use super::inputs::globs::Filter;
use super::job::Job;
use super::open::Opened;
use super::print::printer::Printer;
use crate::archive::{Error, Input, Member};

/// A member, or a file that has none.
pub(super) struct Text {
    /// `ARCHIVE{PATH}`, with a colon after the path of each archive in between. `None` for a file.
    name: Option<Vec<u8>>,
    input: Result<Input, Error>,
}

impl Job<'_> {
    /// The texts to search in a file that is called `name`. Search each before taking the next.
    pub(super) fn texts(&self, opened: Opened, name: Vec<u8>) -> impl Iterator<Item = Text> {
        let mut filter = self.globs.filter();
        let is_included = opened
            .filtered_name
            .is_none_or(|name| !filter.skips(&name, false));
        let (whole, members) = match self.settings.members {
            true => (None, Some(opened.input.members())),
            false => (
                Some(Text {
                    name: None,
                    input: Ok(opened.input),
                }),
                None,
            ),
        };
        let members = members.into_iter().flatten().filter_map(move |member| {
            let is_wanted = match member.path.is_empty() {
                true => is_included || member.input.is_err(),
                false => is_chosen(&member, &mut filter),
            };
            let in_braces = || [&name[..], b"{", &member.path.join(&b':'), b"}"].concat();
            is_wanted.then(|| Text {
                name: (!member.path.is_empty()).then(in_braces),
                input: member.input,
            })
        });
        whole.into_iter().chain(members)
    }

    /// Makes `text` the printer's subject, which must be its file so far.
    pub(super) fn begin_text(&self, text: Text, printer: &mut Printer<'_>) -> Option<Input> {
        if let Some(name) = &text.name {
            printer.begin(name, self.settings.with_name.unwrap_or(true));
        }
        text.input
            .inspect_err(|error| printer.unreadable(&error.to_string()))
            .ok()
    }
}

fn is_chosen(member: &Member, filter: &mut Filter<'_>) -> bool {
    let is_excluded = member.path.iter().any(|path| filter.excludes_member(path));
    // What cannot be read may be an archive that holds included files.
    let mut is_included = |path: &Vec<u8>| member.input.is_err() || !filter.skips_member(path);
    !is_excluded && member.path.last().is_some_and(&mut is_included)
}
