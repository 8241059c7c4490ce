//! The examples in docs/time.md and in the manual pages, run on testdata/incident.

use crate::grep::gzip;
use crate::support::Scratch;

fn incident() -> Scratch {
    let scratch = Scratch::new();
    scratch.archive(
        "app.log.cslp",
        include_str!("../../../testdata/incident/app.log"),
        &[],
    );
    scratch.write(
        "db.log.gz",
        gzip(include_bytes!("../../../testdata/incident/db.log")),
    );
    scratch.write(
        "web.log",
        include_str!("../../../testdata/incident/web.log"),
    );
    scratch
}

#[test]
fn the_examples_of_the_docs_print_what_they_show() {
    let scratch = incident();
    let blocks = include_str!("../../../docs/time.md")
        .split("```console")
        .skip(1);
    let examples =
        blocks.flat_map(|block| block.split("```").next().unwrap().split("\n$ ").skip(1));
    let examples: Vec<&str> = examples.collect();
    assert!(examples.len() > 5);
    for example in examples {
        let (command, shown) = example.split_once('\n').unwrap();
        let output = scratch
            .shell(&format!("{command} 2>&1"))
            .env("TZ", "UTC")
            .output()
            .unwrap();
        assert_eq!(
            String::from_utf8_lossy(&output.stdout).trim_end(),
            shown.trim_end(),
            "{command}"
        );
    }
}

#[test]
fn the_examples_of_the_manual_select_lines() {
    let scratch = incident();
    for page in [
        include_str!("../../../src/cli/manual/cat.roff"),
        include_str!("../../../src/cli/manual/grep.roff"),
    ] {
        let page = page.replace("\\-", "-").replace("\\(aq", "'");
        let is_example = |line: &&str| {
            line.starts_with("cslp ")
                && ["--since", "--records", "--tail", "--merge"]
                    .iter()
                    .any(|flag| line.contains(flag))
        };
        let examples: Vec<&str> = page.lines().filter(is_example).collect();
        assert!(!examples.is_empty());
        for command in examples {
            let run = scratch.shell(command).env("TZ", "UTC").assert().success();
            assert!(!run.get_output().stdout.is_empty(), "{command}");
        }
    }
}

#[test]
fn the_incident_of_the_readme_leads_to_its_cause() {
    let scratch = incident();
    scratch.write(
        "app.log",
        include_str!("../../../testdata/incident/app.log"),
    );
    scratch.write("db.log", include_str!("../../../testdata/incident/db.log"));
    let (_, section) = include_str!("../../../README.md")
        .split_once("## An incident")
        .unwrap();
    let commands = section
        .split("```")
        .nth(1)
        .unwrap()
        .trim_start_matches("sh");
    let mut shell = scratch.shell(&format!("set -e; rm app.log.cslp; {commands}"));
    let run = shell.env("TZ", "UTC").assert().success().stderr("");
    assert!(String::from_utf8_lossy(&run.get_output().stdout).contains("ALTER TABLE"));
}
