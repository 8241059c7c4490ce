//! The texts that `cslp cat` prints. Its operands are walked and entered as grep's are.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use crate::archive::{Format, Input};
use crate::cli::grep::arguments::settings::Settings;
use crate::cli::grep::inputs::globs::Globs;
use crate::cli::grep::inputs::texts::{Inside, texts};
use crate::cli::grep::inputs::walk::{Entry, Kind, Walk};
use crate::cli::grep::inputs::{deep, live};
use crate::cli::grep::path_of;
use crate::cli::streams::files::{self, NOT_AN_ARCHIVE, examine_source, unpacked_name};
use crate::cli::streams::message::{Failure, name_of, say_of};
use crate::cli::streams::output::Output;
use crate::search::Party;

/// Which files may be plain text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Plain {
    /// One file is to be decompressed, and no more.
    None,
    /// Not those whose names say that they are compressed: an emptied archive must not pass.
    Unsuspected,
    All,
}

pub(super) struct Files<'a> {
    pub(super) operands: &'a [&'a [u8]],
    pub(super) settings: &'a Settings<'a>,
    pub(super) globs: &'a Globs,
    pub(super) plain: Plain,
    /// Reads a terminal too.
    pub(super) force: bool,
}

/// A file or a member.
pub(super) struct Text {
    /// As it is printed.
    pub(super) name: PathBuf,
    pub(super) input: Input,
}

type Texts<'a> = Box<dyn Iterator<Item = Result<Text, Failure>> + 'a>;
type Parties<'a> = Box<dyn Iterator<Item = Result<(PathBuf, Party), Failure>> + 'a>;

impl<'a> Files<'a> {
    pub(super) fn entries(&self) -> Walk<'a> {
        Walk::new(self.operands, self.settings, self.globs.filter())
    }

    /// Read each before taking the next.
    pub(super) fn texts(&self) -> impl Iterator<Item = Result<Text, Failure>> {
        self.entries().flat_map(|entry| self.texts_of(entry))
    }

    /// For a merge, with their names.
    pub(super) fn parties_of(&self, entry: Entry) -> Parties<'a> {
        let name = match entry.kind {
            Kind::Stdin => PathBuf::from(&*name_of(&entry.path)),
            _ => entry.path.clone(),
        };
        let missing = self
            .settings
            .follow
            .then(|| live::missing(&entry))
            .flatten();
        let missing = missing.inspect(|_| say_of(&name, live::NOT_THERE_YET));
        let is_one_text = !self.settings.members && entry.member.is_none();
        let awaited =
            || is_one_text.then(|| live::awaited(&entry, name.as_os_str().as_encoded_bytes()))?;
        match missing.map(Party::Present).or_else(awaited) {
            Some(party) => Box::new(std::iter::once(Ok((name, party)))),
            None => {
                let party = |text: Text| (text.name, Party::Present(text.input));
                Box::new(self.texts_of(entry).map(move |text| text.map(party)))
            }
        }
    }

    fn texts_of(&self, entry: Entry) -> Texts<'a> {
        if matches!(entry.kind, Kind::Loop) {
            say_of(&entry.path, "warning: recursive directory loop");
            return Box::new(std::iter::empty());
        }
        let inside = Inside::new(&entry, self.settings, self.globs);
        let name = match entry.kind {
            Kind::Stdin => name_of(&entry.path).as_bytes().to_vec(),
            _ => entry.path.as_os_str().as_encoded_bytes().to_vec(),
        };
        let input = match self.open(entry, inside.is_some()) {
            Ok(input) => input,
            Err(failure) => return Box::new(std::iter::once(Err(failure))),
        };
        Box::new(texts(input, name.clone(), inside).map(move |text| {
            let name = path_of(text.name.as_ref().unwrap_or(&name)).to_owned();
            let input = text.input.map_err(|error| Failure::of(&name, error))?;
            Ok(Text { name, input })
        }))
    }

    fn open(&self, entry: Entry, is_entered: bool) -> Result<Input, Failure> {
        let (path, fail) = (&entry.path, Failure::io(&entry.path));
        let file = match entry.kind {
            Kind::Unreadable(error) => return Err(fail(error)),
            Kind::Stdin if !self.force && io::stdin().is_terminal() => {
                let cause = "a terminal is not read; name a file, or use -f";
                return Err(Failure::of(path, cause));
            }
            Kind::Stdin => None,
            _ => Some(deep::open(path).map_err(&fail)?),
        };
        let metadata = match &file {
            Some(file) if entry.is_in_directory => file.metadata().map_err(&fail)?,
            _ => examine_source(path, true)?,
        };
        // This refuses a file that is also the output.
        Output::create(None, false, &[metadata])?.finish(None, false)?;
        let mut input = match file {
            _ if self.settings.follow => {
                let is_stdin = file.is_none();
                let file = file
                    .map_or_else(|| files::open_bytes(path), Ok)
                    .map_err(&fail)?;
                let input = live::followed(file, path, is_stdin)
                    .map_err(|error| Failure::of(path, error))?;
                let notice = live::notice(&input).filter(|_| !entry.is_in_directory);
                notice.inspect(|notice| say_of(path, notice));
                input
            }
            Some(file) => Input::from_file(file, path).map_err(&fail)?,
            None => files::open(path).map_err(|error| Failure::of(path, error))?,
        };
        if input.format() != Format::Plain || is_entered || self.may_be_plain(path) {
            return Ok(input);
        }
        let advice = match input.unread_format() {
            Some(format) => format!(": it is {format} data"),
            None => "; use -f to print it as it is".to_owned(),
        };
        Err(Failure::of(path, format_args!("{NOT_AN_ARCHIVE}{advice}")))
    }

    fn may_be_plain(&self, path: &Path) -> bool {
        match self.plain {
            Plain::Unsuspected => unpacked_name(path).is_none(),
            plain => plain == Plain::All,
        }
    }
}
