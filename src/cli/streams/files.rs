//! The files that a command is given: standard input, folders, and what may be opened.

use std::ffi::OsStr;
use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use super::message::Failure;
use crate::archive::{Error, Format, Input};
pub(crate) use crate::files::is_same_file;

pub(crate) const EXTENSION: &str = "cslp";

/// The extensions of compressed files, and what each becomes when the file is unpacked.
const EXTENSIONS: [(&str, &str); 14] = [
    (EXTENSION, ""),
    ("Z", ""),
    ("gz", ""),
    ("zst", ""),
    ("xz", ""),
    ("bz2", ""),
    ("lzma", ""),
    ("lz4", ""),
    ("zip", ""),
    ("tlz4", "tar"),
    ("tgz", "tar"),
    ("tzst", "tar"),
    ("txz", "tar"),
    ("tbz2", "tar"),
];

pub(crate) fn is_stdin(file: &Path) -> bool {
    file.as_os_str() == "-"
}

pub(crate) fn or_stdin(mut files: Vec<PathBuf>) -> Vec<PathBuf> {
    if files.is_empty() {
        files.push("-".into());
    }
    files
}

/// The name of a compressed file's content, if its extension tells.
pub(crate) fn unpacked_name(file: &Path) -> Option<PathBuf> {
    let extension = file.extension()?;
    let (_, unpacked) = EXTENSIONS
        .iter()
        .find(|(known, _)| extension == OsStr::new(known))?;
    Some(file.with_extension(unpacked))
}

/// Opens a file of any format, or standard input for `-`.
pub(crate) fn open(file: &Path) -> Result<Input, Error> {
    match is_stdin(file) {
        true => Input::stdin(),
        false => Input::open(file),
    }
}

/// Opens a file, or standard input for `-`, and refuses plain text.
pub(crate) fn open_compressed(file: &Path) -> Result<Input, Failure> {
    if is_stdin(file) && io::stdin().is_terminal() {
        return Err(Failure::of(
            file,
            "an archive is not read from a terminal; name a file",
        ));
    }
    let mut input = open(file).map_err(|error| Failure::of(file, error))?;
    match input.format() {
        Format::Plain => Err(match input.unread_format() {
            Some(format) => {
                Failure::of(file, format_args!("{NOT_AN_ARCHIVE}: it is {format} data"))
            }
            None => Failure::of(file, NOT_AN_ARCHIVE),
        }),
        _ => Ok(input),
    }
}

pub(crate) const NOT_AN_ARCHIVE: &str =
    "not a cslp archive, nor .Z, gzip, zstd, xz, lzma, bzip2, lz4 or zip";

/// Opens the bytes of a file, or of standard input for `-`.
pub(crate) fn open_bytes(file: &Path) -> io::Result<File> {
    match is_stdin(file) {
        true => io::stdin().as_fd().try_clone_to_owned().map(File::from),
        false => File::open(file),
    }
}

/// What a file to compress or decompress is. As in zstd, regular files and pipes are taken, and
/// devices only by force.
pub(crate) fn examine_source(file: &Path, force: bool) -> Result<Metadata, Failure> {
    let metadata = match is_stdin(file) {
        true => open_bytes(file).and_then(|stdin| stdin.metadata()),
        false => fs::metadata(file),
    };
    let metadata = metadata.map_err(Failure::io(file))?;
    if metadata.is_dir() {
        return Err(Failure::of(
            file,
            "is a directory; use -r for the files in it",
        ));
    }
    if !(metadata.is_file() || metadata.file_type().is_fifo() || is_stdin(file) || force) {
        return Err(Failure::of(
            file,
            "not a regular file; use -f to read it anyway",
        ));
    }
    Ok(metadata)
}

/// Whether this is a symbolic link, other than one to a pipe such as the shell makes for `<(...)`.
pub(crate) fn is_link(file: &Path) -> bool {
    let to_pipe = || fs::metadata(file).is_ok_and(|target| target.file_type().is_fifo());
    !is_stdin(file) && file.is_symlink() && !to_pipe()
}

/// Replaces each folder by the files and links in it that are `wanted`, in the order of their
/// names. That is also asked of each folder, with `true`. The list is complete before any output
/// can appear in it.
pub(crate) fn descend(
    files: Vec<PathBuf>,
    mut wanted: impl FnMut(&Path, bool) -> bool,
) -> Vec<Result<PathBuf, Failure>> {
    let mut found = Vec::new();
    for file in files {
        if is_stdin(&file) || !file.is_dir() {
            found.push(Ok(file));
            continue;
        }
        let walk = walkdir::WalkDir::new(&file).sort_by(|a, b| a.file_name().cmp(b.file_name()));
        let is_wanted = |entry: &walkdir::DirEntry| {
            entry.depth() == 0 || wanted(entry.path(), entry.file_type().is_dir())
        };
        for entry in walk.into_iter().filter_entry(is_wanted) {
            match entry {
                Ok(entry) => {
                    let kind = entry.file_type();
                    let is_file = kind.is_file() || (kind.is_symlink() && !entry.path().is_dir());
                    if is_file {
                        found.push(Ok(entry.into_path()));
                    }
                }
                Err(error) => found.push(Err(failure_of_walk(error, &file))),
            }
        }
    }
    found
}

pub(crate) fn failure_of_walk(error: walkdir::Error, root: &Path) -> Failure {
    let folder = error.path().unwrap_or(root).to_owned();
    Failure::io(&folder)(error.into_io_error().unwrap_or(io::ErrorKind::Other.into()))
}
