//! The manual pages: options from the clap definitions, and prose from the roff files beside this.

use std::io;

use clap::Command;
use clap_mangen::Man;

use super::{SUBCOMMANDS, command};

/// Of the release. A page must come out the same on every day.
const DATE: &str = "2026-12-21";
/// The line of a page's prose that its options replace.
const OPTIONS_LINE: &str = ".\\\" OPTIONS\n";

const ENVIRONMENT: &str = ".SH ENVIRONMENT\n";

pub(super) struct Page {
    /// What `cslp man` calls it.
    pub(super) topic: String,
    name: String,
    pub(super) section: u8,
    pub(super) roff: String,
}

impl Page {
    fn new(topic: &str, name: &str, section: u8, summary: &str, body: &str) -> Page {
        let (title, version) = (name.to_uppercase(), env!("CARGO_PKG_VERSION"));
        let others = match (name, section) {
            ("cslp", 1) => ".BR grep (1),\n.BR zstd (1),\n.BR cslp (5)",
            ("cslp", _) => ".BR cslp (1),\n.BR cslp\\-export (1),\n.BR cslp\\-import (1)",
            _ => ".BR cslp (1),\n.BR cslp (5)",
        };
        let heading = rendered(|out| write!(out, "{name} \\- {summary}"));
        let roff = format!(
            ".TH {title} {section} {DATE} \"cslp {version}\"\n\
             .SH NAME\n{heading}{body}.SH SEE ALSO\n{others}\n"
        );
        Page {
            topic: topic.to_owned(),
            name: name.to_owned(),
            section,
            roff,
        }
    }

    pub(super) fn file_name(&self) -> String {
        format!("{}.{}", self.name, self.section)
    }
}

pub(super) fn pages() -> Vec<Page> {
    let mut cslp = command(SUBCOMMANDS).disable_help_subcommand(true);
    cslp.build();
    let mut pages = vec![command_page(&cslp, "cslp", include_str!("cslp.roff"))];
    for (defined, subcommand) in cslp.get_subcommands().zip(SUBCOMMANDS) {
        let name = format!("cslp-{}", subcommand.name);
        pages.push(command_page(defined, &name, subcommand.prose));
    }
    let summary = "the archive format, and the notation of collage systems";
    pages.push(Page::new(
        "format",
        "cslp",
        5,
        summary,
        include_str!("format.roff"),
    ));
    pages
}

fn command_page(command: &Command, name: &str, prose: &str) -> Page {
    let man = Man::new(command.clone());
    // Groups of options are parts of one section.
    let groups = rendered(|out| man.render_options_section(out)).replace(".SH OPTIONS\n", "");
    let mut options = format!(".SH OPTIONS\n{}", groups.replace(".SH ", ".SS "));
    if command.has_subcommands() {
        options += &rendered(|out| man.render_subcommands_section(out));
    }
    if command.get_name() == "grep" {
        options += include_str!("pattern-archive.roff");
    }
    if matches!(
        command.get_name(),
        "grep" | "cat" | "count" | "templates" | "fields"
    ) {
        options += include_str!("field-names.roff");
    }
    if !prose.contains(ENVIRONMENT) {
        options += &format!("{ENVIRONMENT}No variable changes what this command writes.\n");
    }
    let usage = command.clone().render_usage().to_string();
    let forms: Vec<&str> = usage
        .trim_start_matches("Usage:")
        .lines()
        .map(str::trim)
        .collect();
    let synopsis = forms.join("\n").replace('-', "\\-");
    let body = format!(
        ".SH SYNOPSIS\n.nf\n{synopsis}\n.fi\n{}",
        prose.replace(OPTIONS_LINE, &options)
    );
    let mut summary = command
        .get_about()
        .map(ToString::to_string)
        .unwrap_or_default();
    summary
        .get_mut(..1)
        .into_iter()
        .for_each(str::make_ascii_lowercase);
    Page::new(command.get_name(), name, 1, &summary, &body)
}

/// What clap_mangen writes, put as `mandoc -T lint` wants it.
fn rendered(render: impl FnOnce(&mut dyn io::Write) -> io::Result<()>) -> String {
    const WIDTH: usize = 78;
    let mut bytes = Vec::new();
    render(&mut bytes).expect("a vector takes any write");
    let roff = String::from_utf8_lossy(&bytes).replace("\\*(Aq", "\\(aq");
    let is_noise = |line: &str| matches!(line, "" | ".br") || line.contains(".ds Aq");
    let mut out = String::new();
    let mut is_tag = false;
    for line in roff
        .lines()
        .map(str::trim_end)
        .filter(|line| !is_noise(line))
    {
        let mut rest = line;
        while rest.len() > WIDTH && !is_tag && !line.starts_with('.') {
            // A line that starts with a dot or a blank would mean something else.
            let breaks = rest.match_indices(' ').map(|(at, _)| at);
            let safe = breaks.filter(|&at| !rest[at + 1..].starts_with(['.', ' ', '\'']));
            let Some(at) = safe.take_while(|&at| at <= WIDTH).last() else {
                break;
            };
            out.extend([rest[..at].trim_end(), "\n"]);
            rest = &rest[at + 1..];
        }
        out.extend([rest, "\n"]);
        is_tag = line == ".TP";
    }
    out.replace("\\fIPossible values", ".br\n\\fIPossible values")
}
