//! The benchmark: `cargo bench --bench compare -- CORPUS [SECTION...]` prints the tables of
//! docs/performance.md, which also says where the corpus comes from.

mod chart;
mod compressed_patterns;
mod engines;
mod growth;
mod harness;
mod live;
mod other_logs;
mod queries;
mod questions;
mod search;
mod skipping;
mod storing;
mod sweep;
mod tables;
mod windows;
mod zgrep;

use std::process::ExitCode;

use harness::Bench;

/// A name, and what makes the section's Markdown.
type Section = (&'static str, fn(&Bench) -> String);

const SECTIONS: &[Section] = &[
    ("long", search::report_long),
    ("search", search::report),
    ("dense", search::report_dense),
    ("sweep", sweep::report),
    ("storing", storing::report),
    ("best", storing::report_best),
    ("unpackers", search::report_unpackers),
    ("other-logs", other_logs::report),
    ("unfriendly", engines::report_unfriendly),
    ("phases", engines::report_phases),
    ("kernels", engines::report_kernels),
    ("memory", engines::report_memory),
    ("engines", engines::report),
    ("methods", storing::report_methods),
    ("compressed-patterns", compressed_patterns::report),
    ("scale", storing::report_scale),
    ("block-size", storing::report_block_size),
    ("formats", zgrep::report_formats),
    ("many-files", zgrep::report_many_files),
    ("approximate", zgrep::report_approximate),
];

fn main() -> ExitCode {
    if std::env::args().nth(1).as_deref() == Some(compressed_patterns::BASELINE) {
        compressed_patterns::unpack_and_memmem(std::env::args().skip(2));
        return ExitCode::SUCCESS;
    }
    let mut arguments = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench");
    let (corpus, wanted): (_, Vec<String>) = (arguments.next(), arguments.collect());
    let sections = [
        SECTIONS,
        skipping::SECTIONS,
        windows::SECTIONS,
        questions::SECTIONS,
        tables::SECTIONS,
        growth::SECTIONS,
        live::SECTIONS,
    ]
    .concat();
    let names: Vec<&str> = sections.iter().map(|(name, _)| *name).collect();
    let Some(corpus) = corpus.filter(|_| wanted.iter().all(|name| names.contains(&name.as_str())))
    else {
        eprintln!(
            "usage: cargo bench --bench compare -- CORPUS [{}]...",
            names.join("|")
        );
        return ExitCode::from(2);
    };
    let bench = Bench::new(corpus.into());
    for (name, report) in &sections {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            eprintln!("{name}");
            println!("{}", report(&bench));
        }
    }
    ExitCode::SUCCESS
}
