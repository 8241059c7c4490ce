//! The command line: the list of subcommands, and the way from `main` to one of them.

mod cat;
mod collage;
mod flags;
mod grep;
mod help;
mod manual;
mod process;
mod questions;
mod storing;
mod streams;
mod tables;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::{ArgMatches, Command, FromArgMatches};

use collage::{cmp, export, import, periods};
use grep::arguments::tools::Tool;
use help::{completions, man};
use process::{heap, signals};
use storing::{compress, decompress, info, test};
use streams::{message, output};

/// A subcommand is a module with `Args` and `run`, and a file of prose in `manual/`.
struct Subcommand {
    name: &'static str,
    prose: &'static str,
    define: fn(Command) -> Command,
    run: fn(&mut ArgMatches) -> Result<ExitCode, clap::Error>,
}

macro_rules! subcommands {
    ($($module:ident $(= $tool:ident)?),* $(,)?) => {
        &[$(subcommands!(@one $module $($tool)?)),*]
    };
    (@one $name:ident $tool:ident) => {
        Subcommand {
            name: stringify!($name),
            prose: include_str!(concat!("manual/", stringify!($name), ".roff")),
            define: |command| Tool::$tool.define(command),
            run: |_| unreachable!("it parses its own arguments"),
        }
    };
    (@one $module:ident) => {
        Subcommand {
            name: stringify!($module),
            prose: include_str!(concat!("manual/", stringify!($module), ".roff")),
            define: <$module::Args as clap::Args>::augment_args,
            run: |matches| $module::Args::from_arg_matches_mut(matches).map($module::run),
        }
    };
}

const SUBCOMMANDS: &[Subcommand] = subcommands![
    compress,
    decompress,
    grep = Grep,
    count = Count,
    templates = Templates,
    fields = Fields,
    cat,
    test,
    info,
    import,
    export,
    cmp,
    periods,
    man,
    completions,
];

const EXAMPLES: &str = "\
Examples:
  cslp compress app.log                   write app.log.cslp
  cslp grep -n ERROR app.log.cslp         search it without decompressing
  cslp count --every 1m app.log.cslp      count its lines by the minute
  cslp cat --lines 100:120 app.log.cslp   print a few of its lines
  cslp man grep                           read a command's manual";

fn command<'a>(subcommands: impl IntoIterator<Item = &'a Subcommand>) -> Command {
    let define = |subcommand: &Subcommand| {
        (subcommand.define)(Command::new(subcommand.name).args_override_self(true))
    };
    Command::new("cslp")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help(EXAMPLES)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands(subcommands.into_iter().map(define))
}

fn named(name: &[u8]) -> Option<&'static Subcommand> {
    SUBCOMMANDS
        .iter()
        .find(|subcommand| subcommand.name.as_bytes() == name)
}

/// Or the version. clap's own way takes a failed write for success.
fn print_help(help: &clap::Error) -> ExitCode {
    match io::stdout().is_terminal() {
        true => help.exit(),
        false => message::conclude([output::print(help.to_string())]),
    }
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let mut tools = [Tool::Grep, Tool::Count, Tool::Templates, Tool::Fields].into_iter();
    if let Some(tool) = tools.find(|tool| arguments.get(1).is_some_and(|name| name == tool.name()))
    {
        heap::use_huge_pages(heap::FOR_SEARCHING);
        let trouble = if tool == Tool::Grep { 2 } else { 1 };
        signals::install(trouble);
        let code = signals::outliving_shrunk_files(|| match tool {
            Tool::Grep => grep::main(&arguments[2..]),
            _ => tables::main(tool, &arguments[2..]),
        });
        return code.unwrap_or(ExitCode::from(trouble as u8));
    }
    // Beside anything else, this is grep's -h.
    if let [_, name, flag] = &mut arguments[..]
        && (name.as_encoded_bytes(), flag.as_encoded_bytes()) == (b"cat", b"-h")
    {
        *flag = "--help".into();
    }
    // Defining every subcommand's options would be a measurable part of a short run.
    let chosen = arguments
        .get(1)
        .and_then(|name| named(name.as_encoded_bytes()));
    let command = chosen.map_or_else(|| command(SUBCOMMANDS), |only| command([only]));
    signals::install(if chosen.is_some_and(|only| only.name == "cmp") {
        2
    } else {
        1
    });
    let (name, mut matches) = match command.try_get_matches_from(arguments) {
        Ok(mut matches) => matches
            .remove_subcommand()
            .expect("a subcommand is required"),
        Err(mistake) if mistake.use_stderr() => mistake.exit(),
        Err(help) => return print_help(&help),
    };
    let subcommand = named(name.as_bytes()).expect("clap knows only these subcommands");
    (subcommand.run)(&mut matches).unwrap_or_else(|error| error.exit())
}
