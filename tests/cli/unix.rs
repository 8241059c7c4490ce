//! At home on Unix: the manual, help, completions, tar and logrotate.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use crate::support::{BINARY, Scratch, has_tool, log};

fn files_in(folder: &Path) -> BTreeMap<String, String> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    let read = |entry: fs::DirEntry| {
        (
            entry.file_name().into_string().unwrap(),
            fs::read_to_string(entry.path()).unwrap(),
        )
    };
    entries.map(read).collect()
}

fn fresh_pages(scratch: &Scratch) -> BTreeMap<String, String> {
    scratch.output(&["man", "--dir", "pages"]);
    files_in(&scratch.path("pages"))
}

#[test]
fn the_pages_in_man_are_fresh() {
    let kept = files_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("man"));
    assert!(
        kept == fresh_pages(&Scratch::new()),
        "run `cargo run -- man --dir man`"
    );
}

#[test]
fn the_pages_pass_mandoc() {
    let scratch = Scratch::new();
    if has_tool("mandoc") {
        let names = fresh_pages(&scratch)
            .into_keys()
            .map(|name| format!("pages/{name}"));
        scratch
            .tool("mandoc", &["-T", "lint"])
            .args(names)
            .assert()
            .stdout("")
            .success();
    }
}

#[test]
fn every_command_has_a_whole_page_and_help_with_examples() {
    let scratch = Scratch::new();
    for (name, page) in fresh_pages(&scratch) {
        let Some(command) = name
            .strip_prefix("cslp-")
            .and_then(|name| name.strip_suffix(".1"))
        else {
            continue;
        };
        for section in [
            "DESCRIPTION",
            "OPTIONS",
            "ENVIRONMENT",
            "EXIT STATUS",
            "EXAMPLES",
        ] {
            assert!(
                page.replace('"', "").contains(&format!(".SH {section}\n")),
                "{name}: {section}"
            );
        }
        assert_eq!(scratch.output(&["man", "--roff", command]), page.as_bytes());
        let help = String::from_utf8(scratch.output(&[command, "--help"])).unwrap();
        assert!(help.contains("Examples:"), "{command}");
    }
    scratch.output(&["man", "--install", "root"]);
    assert_eq!(
        scratch.read("root/man5/cslp.5"),
        scratch.output(&["man", "--roff", "format"])
    );
    scratch
        .shell("cslp man grep > saved && cmp saved pages/cslp-grep.1")
        .assert()
        .success();
    scratch.cslp(&["man", "nothing"]).assert().code(2);
}

#[test]
fn a_page_in_a_pipe_has_the_words_that_mandoc_shows() {
    let scratch = Scratch::new();
    if !has_tool("mandoc") {
        return;
    }
    let squeezed = |text: &str| text.split_whitespace().collect::<String>();
    for name in fresh_pages(&scratch).into_keys() {
        let topic = match name.as_str() {
            "cslp.5" => "format",
            name => name.trim_start_matches("cslp-").trim_end_matches(".1"),
        };
        let ours = String::from_utf8(scratch.output(&["man", topic])).unwrap();
        // Without the overstrikes, the header and the footer.
        let theirs = scratch.run(&format!(
            r"mandoc -T utf8 pages/{name} | LC_ALL=C.UTF-8 sed 's/.\x08//g; s/•/-/; 1d; $d'"
        ));
        let theirs = String::from_utf8(theirs).unwrap();
        assert_eq!(squeezed(&ours), squeezed(&theirs), "{name}");
        let prose = ours.split("\nEXAMPLES\n").next().unwrap();
        assert!(prose.lines().all(|line| line.len() < 100), "{name}");
    }
}

#[test]
fn info_fits_its_terminal() {
    if !cfg!(target_os = "linux") || !has_tool("script") {
        return;
    }
    let scratch = Scratch::new();
    scratch.archive("a.cslp", "2024-03-18T10:00:00Z up\n", &[]);
    let shown = |columns: usize| {
        let command = format!("stty cols {columns}; TZ=UTC cslp info a.cslp");
        String::from_utf8(scratch.run(&format!("script -qec '{command}' /dev/null"))).unwrap()
    };
    let (wide, narrow) = (shown(200), shown(80));
    let [headings, cells] = wide.lines().collect::<Vec<_>>()[..] else {
        panic!("{wide}");
    };
    assert!(narrow.starts_with("a.cslp") && narrow.lines().all(|line| line.len() <= 80));
    for (heading, cell) in headings.split_whitespace().zip(cells.split_whitespace()) {
        let pair = format!("  {heading} {cell}");
        assert!(heading == "file" || narrow.contains(&pair), "{narrow}");
    }
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        let script = String::from_utf8(Scratch::new().output(&["completions", shell])).unwrap();
        assert!(
            script.contains("block-size") && script.contains("salvage"),
            "{shell}"
        );
    }
}

#[test]
fn tar_compresses_and_extracts_through_cslp() {
    if !cfg!(target_os = "linux") || !has_tool("tar") {
        return;
    }
    let (scratch, text) = (Scratch::new(), log(2_000, 1));
    scratch.write("logs/a.log", &text);
    let script = "tar -I 'cslp compress' -cf logs.tar.cslp logs/ && rm -r logs &&
        cslp test logs.tar.cslp && tar -I 'cslp compress' -xf logs.tar.cslp";
    scratch.shell(script).assert().success();
    assert!(scratch.read("logs/a.log") == text);
}

#[test]
fn logrotate_rotates_into_archives() {
    if !has_tool("logrotate") {
        return;
    }
    let scratch = Scratch::new();
    let live = scratch.path("app.log");
    let live = live.display();
    let [uncslp, mailer] =
        ["uncslp", "mailer"].map(|name| scratch.path(name).display().to_string());
    scratch.write(
        "uncslp",
        format!("#!/bin/sh\nexec {BINARY} decompress \"$@\"\n"),
    );
    scratch.write("mailer", format!("#!/bin/sh\ncat >{mailer}.got\n"));
    let recipe = format!(
        "rotate 3\nmail root\ncompress\ndelaycompress\ncompresscmd {BINARY}\nuncompresscmd {uncslp}\n"
    );
    scratch.write(
        "conf",
        format!("{live} {{\n{recipe}compressoptions compress\ncompressext .cslp\n}}\n"),
    );
    for day in 0..4 {
        scratch.write("app.log", log(200, day));
        scratch
            .shell(&format!(
                "chmod 600 conf; chmod 700 . uncslp mailer; logrotate -f -m {mailer} -s state conf"
            ))
            .assert()
            .success()
            .stderr("");
    }
    assert!(
        scratch.output(&["cat", "app.log.3.cslp", "app.log.2.cslp"])
            == [log(200, 1), log(200, 2)].concat()
    );
    assert!(scratch.read("mailer.got") == log(200, 0));
}
