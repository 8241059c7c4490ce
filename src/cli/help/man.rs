//! `cslp man`: showing and installing the manual.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use rustix::fs::FileType;

use super::plain::text_of;
use crate::cli::manual::{Page, pages};
use crate::cli::process::system::close;
use crate::cli::streams::message::{Failure, conclude, wrong_usage};
use crate::cli::streams::output::print;

const EXAMPLES: &str = "\
Examples:
  cslp man grep                           read cslp-grep(1)
  cslp man grep | grep -i zone            search it
  cslp man --install ~/.local/share/man   make `man cslp-grep` work";

/// Show or install the manual pages
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A command, or `format` for cslp(5); without it, cslp(1)
    #[arg(conflicts_with_all = ["dir", "install"])]
    topic: Option<String>,

    /// Print the page's roff source
    #[arg(long, conflicts_with_all = ["dir", "install"])]
    roff: bool,

    /// Write every page into DIR
    #[arg(long, conflicts_with = "install")]
    dir: Option<PathBuf>,

    /// Write every page into DIR/man1 or DIR/man5
    #[arg(long, value_name = "DIR")]
    install: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> ExitCode {
    let pages = pages();
    if let Some(folder) = args.dir {
        return conclude([pages.iter().try_for_each(|page| write(page, &folder))]);
    }
    if let Some(root) = args.install {
        let install = |page: &Page| write(page, &root.join(format!("man{}", page.section)));
        return conclude([pages.iter().try_for_each(install)]);
    }
    let topic = args.topic.as_deref().unwrap_or("cslp");
    let Some(page) = pages.iter().find(|page| page.topic == topic) else {
        let topics: Vec<&str> = pages.iter().map(|page| page.topic.as_str()).collect();
        return wrong_usage(format_args!(
            "no page on {topic}; there are {}",
            topics.join(", ")
        ));
    };
    // `cslp man grep > cslp-grep.1` makes a page that `man` can read.
    let is_saved = rustix::fs::fstat(io::stdout())
        .is_ok_and(|output| FileType::from_raw_mode(output.st_mode).is_file());
    if args.roff || is_saved {
        return conclude([print(&page.roff)]);
    }
    if io::stdout().is_terminal() && show(page).is_some() {
        return ExitCode::SUCCESS;
    }
    conclude([print(text_of(&page.roff))])
}

fn write(page: &Page, folder: &Path) -> Result<(), Failure> {
    fs::create_dir_all(folder).map_err(Failure::io(folder))?;
    let path = folder.join(page.file_name());
    let written = File::create(&path).and_then(|mut file| {
        file.write_all(page.roff.as_bytes())?;
        close(file)
    });
    written.map_err(Failure::io(&path))
}

/// Through a file, because only some `man` programs read standard input.
fn show(page: &Page) -> Option<()> {
    let folder = tempfile::tempdir().ok()?;
    write(page, folder.path()).ok()?;
    let status = Command::new("man")
        .arg(folder.path().join(page.file_name()))
        .status();
    status.ok()?.success().then_some(())
}
