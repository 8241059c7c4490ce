//! The texts in a file: itself, or the files inside it that an operand names or the globs choose.

use std::io;

use super::globs::{Filter, Globs};
use super::walk::{Entry, Kind};
use crate::archive::{Error, Input, Member};
use crate::cli::grep::arguments::settings::Settings;

/// A member, or a file that has none.
pub(crate) struct Text {
    /// `ARCHIVE{PATH}`, with a colon after the path of each archive in between. `None` for a file.
    pub(crate) name: Option<Vec<u8>>,
    /// An operand gave that name, so it counts as one file.
    pub(crate) is_operand: bool,
    pub(crate) input: Result<Input, Error>,
}

/// How to look inside a file.
pub(crate) struct Inside<'g> {
    filter: Filter<'g>,
    /// `--include` takes the file itself, should it have no members.
    is_included: bool,
    /// Only this member is wanted, or those in it.
    named: Option<Vec<u8>>,
}

impl<'g> Inside<'g> {
    /// `None` if the file is one text.
    pub(crate) fn new(entry: &Entry, settings: &Settings, globs: &'g Globs) -> Option<Inside<'g>> {
        let mut filter = (settings.members || entry.member.is_some()).then(|| globs.filter())?;
        let name = entry.path.file_name().filter(|_| entry.is_in_directory);
        let name = name.unwrap_or(entry.path.as_os_str()).as_encoded_bytes();
        let is_included = matches!(entry.kind, Kind::Stdin) || !filter.skips(name, false);
        Some(Inside {
            is_included: is_included && entry.member.is_none(),
            filter,
            named: entry.member.clone(),
        })
    }

    fn takes(&mut self, member: &Member) -> bool {
        let Some(last) = member.path.last() else {
            return self.is_included || member.input.is_err();
        };
        let filter = &mut self.filter;
        let is_excluded = member.path.iter().any(|path| filter.excludes_member(path));
        // What cannot be read may be an archive that holds included files.
        !is_excluded && (member.input.is_err() || !filter.skips_member(last))
    }
}

/// Those of a file that is called `name`. Search each before taking the next.
pub(crate) fn texts(
    input: Input,
    name: Vec<u8>,
    inside: Option<Inside<'_>>,
) -> Box<dyn Iterator<Item = Text> + '_> {
    let input = input.with_name(&name[..]);
    let Some(mut inside) = inside else {
        return Box::new(std::iter::once(Text {
            name: None,
            is_operand: true,
            input: Ok(input),
        }));
    };
    let mut members = match &inside.named {
        Some(named) => input.members().named(named),
        None => input.members(),
    };
    let mut missing = inside.named.clone();
    Box::new(std::iter::from_fn(move || {
        for member in members.by_ref() {
            missing.take_if(|_| !member.path.is_empty() || member.input.is_err());
            if inside.takes(&member) {
                return Some(Text {
                    name: (!member.path.is_empty()).then(|| member.name(&name)),
                    is_operand: (inside.named.as_ref()).is_some_and(|named| member.is_named(named)),
                    input: member.input,
                });
            }
        }
        Some(Text {
            name: Some([&name[..], b"{", &missing.take()?, b"}"].concat()),
            is_operand: true,
            input: Err(io::Error::other("no such member; cslp info --members lists them").into()),
        })
    }))
}
