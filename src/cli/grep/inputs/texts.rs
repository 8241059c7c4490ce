//! The texts in a file: itself, or with `--members` the files inside it, as the globs choose.

use super::globs::Filter;
use super::walk::{Entry, Kind};
use crate::archive::{Error, Input, Member};

/// A member, or a file that has none.
pub(crate) struct Text {
    /// `ARCHIVE{PATH}`, with a colon after the path of each archive in between. `None` for a file.
    pub(crate) name: Option<Vec<u8>>,
    pub(crate) input: Result<Input, Error>,
}

/// How to look inside a file.
pub(crate) struct Inside<'g> {
    filter: Filter<'g>,
    /// `--include` takes the file itself, should it have no members.
    is_included: bool,
}

impl<'g> Inside<'g> {
    pub(crate) fn new(entry: &Entry, mut filter: Filter<'g>) -> Inside<'g> {
        let name = entry.path.file_name().filter(|_| entry.is_in_directory);
        let name = name.unwrap_or(entry.path.as_os_str()).as_encoded_bytes();
        Inside {
            is_included: matches!(entry.kind, Kind::Stdin) || !filter.skips(name, false),
            filter,
        }
    }
}

/// Those of a file that is called `name`. Search each before taking the next.
pub(crate) fn texts(
    input: Input,
    name: Vec<u8>,
    inside: Option<Inside<'_>>,
) -> Box<dyn Iterator<Item = Text> + '_> {
    let Some(Inside {
        mut filter,
        is_included,
    }) = inside
    else {
        let input = Ok(input.with_name(name));
        return Box::new(std::iter::once(Text { name: None, input }));
    };
    Box::new(input.members().filter_map(move |member| {
        let is_wanted = match member.path.is_empty() {
            true => is_included || member.input.is_err(),
            false => is_chosen(&member, &mut filter),
        };
        let in_braces = || [&name[..], b"{", &member.path.join(&b':'), b"}"].concat();
        let inner = (is_wanted && !member.path.is_empty()).then(in_braces);
        is_wanted.then(|| Text {
            input: member
                .input
                .map(|input| input.with_name(&**inner.as_ref().unwrap_or(&name))),
            name: inner,
        })
    }))
}

fn is_chosen(member: &Member, filter: &mut Filter<'_>) -> bool {
    let is_excluded = member.path.iter().any(|path| filter.excludes_member(path));
    // What cannot be read may be an archive that holds included files.
    let mut is_included = |path: &Vec<u8>| member.input.is_err() || !filter.skips_member(path);
    !is_excluded && member.path.last().is_some_and(&mut is_included)
}
