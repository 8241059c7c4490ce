//! `cslp compress --tar`: a tree as one archive, whose text is a tar stream in GNU's format.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Component, Path, PathBuf};
use std::process::ExitCode;

use tar::{Builder, EntryType, Header};
use walkdir::{DirEntry, WalkDir};

use super::appending::Destination;
use super::progress::Progress;
use super::transfer::Options;
use crate::archive::{CompressOptions, Encoder, Error};
use crate::cli::grep::inputs::globs::{Filter, Globs};
use crate::cli::streams::files::{EXTENSION, failure_of_walk, is_same_file, is_stdin};
use crate::cli::streams::message::{Failure, conclude, name_of, say, wrong_usage};
use crate::cli::streams::output::Output;
use crate::cli::streams::partial::is_partial;
use crate::files::{Identity, identity};

pub(super) fn run(options: &Options, settings: &CompressOptions) -> ExitCode {
    if options.files.is_empty() || options.files.iter().any(|file| is_stdin(file)) {
        return wrong_usage("--tar needs a folder; a tar stream from a pipe needs no flag");
    }
    let globs = match options.globs.compile() {
        Ok(globs) => globs,
        Err(cause) => return wrong_usage(cause),
    };
    let is_joined = options.output.is_some() || options.stdout;
    let groups = (options.files).chunks(if is_joined { options.files.len() } else { 1 });
    conclude(groups.map(|roots| pack(roots, options, settings, &globs)))
}

fn output_name(root: &Path) -> Result<PathBuf, Failure> {
    let cause = "the folder has no name of its own here; use -o to name the archive";
    let mut name = (root.file_name().ok_or_else(|| Failure::of(root, cause))?).to_owned();
    name.push(format!(".tar.{EXTENSION}"));
    Ok(root.with_file_name(name))
}

/// As tar names a member: by its path, without a leading `/` and all up to the last `..`.
fn member_name(path: &Path) -> PathBuf {
    let mut name = PathBuf::new();
    for part in path.components() {
        match part {
            Component::Normal(part) => name.push(part),
            Component::CurDir => {}
            _ => name.clear(),
        }
    }
    name
}

/// Makes one archive of the trees at `roots`.
fn pack(
    roots: &[PathBuf],
    options: &Options,
    settings: &CompressOptions,
    globs: &Globs,
) -> Result<(), Failure> {
    let examine = |root: &PathBuf| fs::metadata(root).map_err(Failure::io(root));
    let inputs: Vec<Metadata> = roots.iter().map(examine).collect::<Result<_, _>>()?;
    let name = match &options.output {
        None if !options.stdout => Some(output_name(&roots[0])?),
        name => name.clone(),
    };
    let output = Output::create(name.as_deref(), options.force, &inputs)?;
    output.refuse_terminal(options.force)?;
    let mut destination = Destination::new(&output).map_err(Failure::io(output.name()))?;
    let progress = Progress::new(name_of(&roots[0]), None, !options.work.quiet);
    let older = name.and_then(|name| fs::metadata(name).ok());
    let encoder = Encoder::new(&mut destination, settings);
    let packer = Packer {
        builder: Builder::new(Counted {
            out: encoder,
            progress: &progress,
        }),
        options,
        outputs: older.into_iter().chain(output.file().metadata()).collect(),
        first_names: HashMap::new(),
        tally: Tally::default(),
    };
    let Tally { files, failures } = packer.add_all(roots, globs).map_err(|error| {
        destination.take_back();
        error.downcast().unwrap_or_else(|error: io::Error| {
            output.blame(&roots[0], error.downcast().unwrap_or_else(Error::Write))
        })
    })?;
    destination.finish().map_err(Failure::io(output.name()))?;
    let stored = output.partial().and(output.file().metadata().ok());
    let name = output.name().to_owned();
    output.finish(None, false)?;
    if options.work.verbose {
        let (name, size) = (name.display(), progress.done());
        let stored = stored.map(|file| format!(" in {}", file.len()));
        let stored = stored.unwrap_or_default();
        say(format_args!(
            "{name}: {files} files, {size} bytes of text{stored}"
        ));
    }
    match failures {
        0 => Ok(()),
        _ => Err(Failure::of(
            &name,
            "written, but without what could not be read",
        )),
    }
}

struct Counted<'a, W> {
    out: W,
    progress: &'a Progress,
}

impl<W: Write> Write for Counted<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (self.out.write(bytes)).inspect(|&size| self.progress.advance(size as u64))
    }

    /// A flush would end the frame, and with it the list of members.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Its errors end the archive. A file that cannot be read is reported and counted.
struct Packer<'a, W: Write> {
    builder: Builder<Counted<'a, Encoder<W>>>,
    options: &'a Options,
    /// The archive, and the one that it replaces. Either may lie in the tree.
    outputs: Vec<Metadata>,
    /// Of files that have other hard links, by their devices and inodes.
    first_names: HashMap<Identity, PathBuf>,
    tally: Tally,
}

#[derive(Default)]
struct Tally {
    files: u64,
    failures: u64,
}

impl<W: Write> Packer<'_, W> {
    fn add_all(mut self, roots: &[PathBuf], globs: &Globs) -> io::Result<Tally> {
        (roots.iter()).try_for_each(|root| self.add_tree(root, globs.filter()))?;
        self.builder.into_inner()?.out.finish()?;
        Ok(self.tally)
    }

    /// The archive goes on without it.
    fn fail(&mut self, failure: impl Display) -> io::Result<()> {
        say(failure);
        self.tally.failures += 1;
        Ok(())
    }

    fn add_tree(&mut self, root: &Path, mut filter: Filter<'_>) -> io::Result<()> {
        let walk = WalkDir::new(root).sort_by(|a, b| a.file_name().cmp(b.file_name()));
        let is_wanted = |entry: &DirEntry| {
            let (name, is_folder) = (entry.file_name(), entry.file_type().is_dir());
            entry.depth() == 0
                || !(is_partial(entry.path()) || filter.skips(name.as_encoded_bytes(), is_folder))
        };
        for entry in walk.into_iter().filter_entry(is_wanted) {
            let examined = entry.map_err(|error| failure_of_walk(error, root));
            let examined = examined.and_then(|entry| {
                let metadata = match entry.depth() {
                    0 => fs::metadata(entry.path()),
                    _ => fs::symlink_metadata(entry.path()),
                };
                Ok((metadata.map_err(Failure::io(entry.path()))?, entry))
            });
            match examined {
                Ok((metadata, entry)) => self.add(entry.path(), &metadata)?,
                Err(failure) => self.fail(failure)?,
            }
        }
        Ok(())
    }

    fn add(&mut self, path: &Path, metadata: &Metadata) -> io::Result<()> {
        let (mut name, kind) = (member_name(path), metadata.file_type());
        let is_output = self.outputs.iter().any(|it| is_same_file(it, metadata));
        if name.as_os_str().is_empty() || (is_output && kind.is_file()) {
            return Ok(());
        }
        let mut header = Header::new_gnu();
        header.set_metadata(metadata);
        header.set_mode(metadata.mode() & 0o7777);
        header.set_size(0);
        let identity = identity(metadata);
        if let Some(first) = self.first_names.get(&identity) {
            header.set_entry_type(EntryType::Link);
            self.tally.files += 1;
            self.builder.append_link(&mut header, name, first)
        } else if kind.is_dir() {
            name.push("");
            self.builder.append_data(&mut header, name, io::empty())
        } else if kind.is_symlink() {
            match fs::read_link(path) {
                Ok(target) => self.add_link(header, &name, &target),
                Err(error) => self.fail(Failure::io(path)(error)),
            }
        } else if kind.is_socket() {
            self.options.work.warn(path, "is a socket, ignored");
            Ok(())
        } else if !kind.is_file() {
            header.set_device_major(rustix::fs::major(metadata.rdev() as _))?;
            header.set_device_minor(rustix::fs::minor(metadata.rdev() as _))?;
            self.builder.append_data(&mut header, name, io::empty())
        } else {
            // The name may by now be a pipe's, whose opening would wait.
            let mut options = File::options();
            let file = match options.read(true).custom_flags(libc::O_NONBLOCK).open(path) {
                Ok(file) => file,
                Err(error) => return self.fail(Failure::io(path)(error)),
            };
            if metadata.nlink() > 1 {
                self.first_names.insert(identity, name.clone());
            }
            self.tally.files += 1;
            header.set_size(metadata.len());
            match has_holes(&file, metadata) {
                true => self.add_sparse(file, path, metadata),
                false => self.add_bytes(header, file, path),
            }
        }
    }

    /// The crate would tidy a target's spelling.
    fn add_link(&mut self, mut header: Header, name: &Path, target: &Path) -> io::Result<()> {
        match header.set_link_name_literal(target.as_os_str().as_encoded_bytes()) {
            Ok(()) => self.builder.append_data(&mut header, name, io::empty()),
            Err(_too_long) => self.builder.append_link(&mut header, name, target),
        }
    }

    /// A log may grow or be emptied meanwhile, and the member must have the size that it states.
    fn add_bytes(&mut self, mut header: Header, file: File, path: &Path) -> io::Result<()> {
        let mut bytes = Exact {
            file,
            missing: header.size()?,
            fault: None,
        };
        (self.builder).append_data(&mut header, member_name(path), &mut bytes)?;
        bytes
            .fault
            .map(Failure::io(path))
            .map_or(Ok(()), |failure| {
                self.fail(format_args!("{failure}; the rest is stored as zeros"))
            })
    }

    fn add_sparse(&mut self, mut file: File, path: &Path, metadata: &Metadata) -> io::Result<()> {
        self.builder.append_file(member_name(path), &mut file)?;
        match file.metadata()?.len() < metadata.len() {
            true => Err(io::Error::other(Failure::of(path, SHRANK))),
            false => Ok(()),
        }
    }
}

const SHRANK: &str = "it shrank while it was being read";

fn has_holes(file: &File, metadata: &Metadata) -> bool {
    let first_hole = || {
        let hole = rustix::fs::seek(file, rustix::fs::SeekFrom::Hole(0));
        rustix::fs::seek(file, rustix::fs::SeekFrom::Start(0)).and(hole)
    };
    metadata.blocks() * 512 < metadata.len() && first_hole().is_ok_and(|it| it < metadata.len())
}

/// So many bytes of a file, with zeros for those that it fails to give.
struct Exact {
    file: File,
    missing: u64,
    fault: Option<io::Error>,
}

impl Read for Exact {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let mut size = self.missing.min(into.len() as u64) as usize;
        if self.fault.is_none() && size > 0 {
            match self.file.read(&mut into[..size]) {
                Ok(0) => self.fault = Some(io::Error::other(SHRANK)),
                Ok(read) => size = read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => return Err(error),
                Err(error) => self.fault = Some(error),
            }
        }
        if self.fault.is_some() {
            into[..size].fill(0);
        }
        self.missing -= size as u64;
        Ok(size)
    }
}
