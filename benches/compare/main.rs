//! The benchmark: `cargo bench --bench compare -- CORPUS [SECTION...]` prints the tables of
//! docs/performance.md, which also says where the corpus comes from.

mod harness;

use std::process::ExitCode;

use harness::Bench;

/// A name, and what makes the section's Markdown.
type Section = (&'static str, fn(&Bench) -> String);

const SECTIONS: &[Section] = &[];

fn main() -> ExitCode {
    let mut arguments = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench");
    let (corpus, wanted): (_, Vec<String>) = (arguments.next(), arguments.collect());
    let names: Vec<&str> = SECTIONS.iter().map(|(name, _)| *name).collect();
    let Some(corpus) = corpus.filter(|_| wanted.iter().all(|name| names.contains(&name.as_str())))
    else {
        eprintln!(
            "usage: cargo bench --bench compare -- CORPUS [{}]...",
            names.join("|")
        );
        return ExitCode::from(2);
    };
    let bench = Bench::new(corpus.into());
    for (name, report) in SECTIONS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            eprintln!("{name}");
            println!("{}", report(&bench));
        }
    }
    ExitCode::SUCCESS
}
