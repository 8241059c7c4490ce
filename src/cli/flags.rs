//! Groups of flags that several of the commands which clap parses have in common.

use std::ffi::OsString;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};

use super::grep::arguments::flags::Flag;
use super::grep::arguments::locale;
use super::grep::inputs::globs::Globs;
use super::questions::Questions;

// How stamps are read. Clap would print a doc comment.
#[derive(Debug, clap::Args)]
#[group(skip)]
pub(crate) struct StampFlags {
    /// The zone of all times that name none: UTC, +02:00, Europe/Paris [default: the local zone]
    #[arg(
        long,
        value_name = "ZONE",
        allow_hyphen_values = true,
        help_heading = "Time"
    )]
    time_zone: Option<String>,

    /// Read stamps with this strftime format, in place of the known forms
    #[arg(
        long,
        value_name = "FMT",
        allow_hyphen_values = true,
        help_heading = "Time"
    )]
    time_format: Option<String>,

    /// The year of all times that name none [default: from the date of the file's source]
    #[arg(long, value_name = "YEAR", help_heading = "Time")]
    year: Option<String>,
}

pub(super) fn bytes(value: &Option<String>) -> Option<&[u8]> {
    value.as_deref().map(str::as_bytes)
}

impl StampFlags {
    pub(super) fn questions(&self) -> Questions<'_> {
        Questions {
            time_zone: bytes(&self.time_zone),
            time_format: bytes(&self.time_format),
            year: bytes(&self.year),
            ..Questions::default()
        }
    }
}

const GLOB_FLAGS: [(Flag, &str, &str); 3] = [
    (
        Flag::Include,
        "include",
        "Take only the files whose names match; may be repeated",
    ),
    (
        Flag::Exclude,
        "exclude",
        "Skip the files whose names match; may be repeated",
    ),
    (
        Flag::ExcludeDir,
        "exclude-dir",
        "Skip the folders whose names match; may be repeated",
    ),
];

/// grep's `--include` and its kin. They are not derived, because their order decides.
#[derive(Debug)]
pub(crate) struct GlobFlags(Vec<(Flag, OsString)>);

impl GlobFlags {
    /// An error is a mistake in the command line.
    pub(crate) fn compile(&self) -> Result<Globs, String> {
        let given = self.0.iter();
        let given = given.map(|(flag, glob)| (*flag, glob.as_encoded_bytes()));
        let utf8 = !self.0.is_empty() && locale::is_utf8();
        Globs::new(&Vec::from_iter(given), utf8)
    }
}

impl clap::Args for GlobFlags {
    fn augment_args(command: Command) -> Command {
        command.args(GLOB_FLAGS.map(|(_, name, help)| {
            Arg::new(name)
                .long(name)
                .value_name("GLOB")
                .value_parser(value_parser!(OsString))
                .action(ArgAction::Append)
                .allow_hyphen_values(true)
                .help(help)
                .help_heading("Files")
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        GlobFlags::augment_args(command)
    }
}

impl clap::FromArgMatches for GlobFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<GlobFlags, clap::Error> {
        let mut given = Vec::new();
        for (flag, name, _) in GLOB_FLAGS {
            let places = matches.indices_of(name).into_iter().flatten();
            let globs = matches.get_many::<OsString>(name).into_iter().flatten();
            given.extend(places.zip(globs.map(|glob| (flag, glob.clone()))));
        }
        given.sort_by_key(|(place, _)| *place);
        Ok(GlobFlags(given.into_iter().map(|(_, it)| it).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        GlobFlags::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
