//! Opening inputs that have not ended: pipes in a merge, and files that are followed.

use std::fs::File;
use std::io::{self, IsTerminal, Seek};
use std::path::Path;

use super::deep;
use super::walk::{Entry, Kind};
use crate::archive::{Error, Format, Input};
use crate::cli::process::system;
use crate::cli::streams::files::open_bytes;
use crate::search::Party;

pub(crate) const NOT_THERE_YET: &str = "No such file or directory; waiting for it";

/// Comes before `entries` are followed. An error is a mistake in the command line.
pub(crate) fn prepare(entries: &[Entry], members: bool) -> Result<(), &'static str> {
    if members || entries.iter().any(|entry| entry.member.is_some()) {
        return Err(
            "--follow waits for a file to grow: it does not go with --members or BUNDLE{MEMBER}",
        );
    }
    system::allow_most_open_files();
    system::end_with_reader_of_output();
    Ok(())
}

/// A pipe or a device, to be opened beside the others: its writer may keep even that waiting.
pub(crate) fn awaited(entry: &Entry, name: &[u8]) -> Option<Party> {
    let (path, name) = (entry.path.clone(), name.to_vec());
    let is_file =
        |stdin: File| stdin.metadata().is_ok_and(|it| it.is_file()) || stdin.is_terminal();
    let is_stdin = match entry.kind {
        Kind::Stdin if open_bytes(&path).is_ok_and(|stdin| !is_file(stdin)) => true,
        Kind::Device => false,
        _ => return None,
    };
    let open = move || {
        let input = match is_stdin {
            true => Input::stdin()?,
            false => Input::from_file(deep::open(&path)?, &path)?,
        };
        Ok(input.with_name(name))
    };
    Some(Party::Awaited(Box::new(open)))
}

/// A file that does not exist, and is followed once it does.
pub(crate) fn missing(entry: &Entry) -> Option<Input> {
    let is_missing = |error: &io::Error| error.kind() == io::ErrorKind::NotFound;
    matches!(&entry.kind, Kind::Unreadable(error) if is_missing(error))
        .then(|| Input::followed(None, &entry.path).ok())?
}

/// The open `file` of `path`, which is `-` for standard input. It is followed if it is a regular file.
pub(crate) fn followed(mut file: File, path: &Path, is_stdin: bool) -> Result<Input, Error> {
    let is_whole_file = file.metadata()?.is_file() && file.stream_position()? == 0;
    Ok(match (is_whole_file, is_stdin) {
        (true, true) => Input::followed(Some(file), Path::new("/dev/stdin"))?,
        (true, false) => Input::followed(Some(file), path)?,
        (false, true) => Input::stdin()?,
        (false, false) => Input::from_file(file, path)?,
    })
}

/// What to say of an input that was to be followed, and cannot be.
pub(crate) fn notice(input: &Input) -> Option<String> {
    let format = input.format();
    (input.follower.is_none() && !input.is_stream() && format != Format::Plain)
        .then(|| format!("{format} data is read once, and not followed"))
}
