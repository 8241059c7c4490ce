//! Very long records and blocks, very many files, and no threads.

use super::command::sorted_log;
use crate::grep::gzip;
use crate::support::{Scratch, has_tool, says};

fn import(scratch: &Scratch, name: &str, notation: &str) {
    scratch
        .cslp(&["import", "-", "-o", name])
        .write_stdin(notation)
        .assert()
        .success();
}

#[test]
fn a_long_record_is_streamed_if_it_is_selected_early_and_else_refused() {
    let scratch = Scratch::new();
    let frames = format!("{}\n", " ".repeat(999)).repeat(40_000);
    let record = format!("2024-03-18T10:00:00Z early\n{frames}late\n");
    scratch.write("a", record.clone() + &sorted_log(1..2));
    assert!(scratch.output(&["grep", "--records", "early", "a"]) == record.as_bytes());
    for flags in ["late", "early --and late", "early --andnot served"] {
        says(
            scratch
                .grep(&format!("--records {flags} a"))
                .code(2)
                .stdout(""),
            &["a: ", "32 MiB"],
        );
    }
    scratch
        .grep("--records early --andnot late a")
        .code(1)
        .stderr("");
    scratch
        .grep("-c --records early --and late a")
        .stdout("1\n");
    says(
        scratch
            .shell("cat a | cslp grep --records --tail 1 early")
            .assert()
            .code(2),
        &["32 MiB"],
    );
}

#[test]
fn a_block_too_long_for_memory_is_narrowed_in_parts() {
    let scratch = Scratch::new();
    let notation = r#"
        space = " "
        blank = space ^ 999
        line = blank "\n"
        lines = line ^ 270000
        text = "2024-03-18T10:00:00Z a\n" lines "2024-03-18T11:00:00Z b\nc\n"
    "#;
    import(&scratch, "a", notation);
    scratch
        .grep("-nb --since 2024-03-18T10:30Z c a")
        .stdout("270003:270000046:c\n");
}

#[test]
fn the_tail_of_an_astronomic_text_is_printed() {
    let scratch = Scratch::new();
    import(
        &scratch,
        "a",
        "line = \"a\\n\"\nlines = line ^ 1000000000000000\ntext = lines \"b\\n\"\n",
    );
    assert_eq!(scratch.output(&["cat", "--tail", "2", "a"]), b"a\nb\n");
    scratch.grep("--tail 2 b a").stdout("b\n");
    says(scratch.grep("--tail 2 a a").code(2), &["--tail"]);
}

#[test]
fn a_thousand_files_are_merged_with_few_descriptors() {
    let scratch = Scratch::new();
    for file in 0..1000 {
        let text: String = (0..30)
            .map(|round| round * 1000 + file)
            .map(|second| sorted_log(second..second + 1))
            .collect();
        let stored = if file % 50 == 0 {
            gzip(text.as_bytes())
        } else {
            text.into_bytes()
        };
        scratch.write(format!("logs/{file}"), stored);
    }
    for command in ["cat --merge logs/*", "grep -rh --merge '' logs"] {
        let run = scratch
            .shell(&format!("ulimit -n 40; cslp {command}"))
            .assert()
            .success();
        assert!(
            run.get_output().stdout == sorted_log(0..30_000).as_bytes(),
            "{command}"
        );
    }
}

#[test]
fn a_search_that_can_start_no_thread_goes_on_with_one() {
    if !has_tool("strace") {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("odd", sorted_log(1..2) + &sorted_log(3..4));
    scratch.write("even", sorted_log(2..3));
    let threadless = "strace -o /dev/null -e inject=clone,clone3:error=EAGAIN cslp";
    for (script, expected) in [
        (
            format!("cat odd | {threadless} grep -c served"),
            "2\n".to_owned(),
        ),
        (
            format!("cat odd | {threadless} cat --merge - even"),
            sorted_log(1..4),
        ),
    ] {
        scratch.shell(&script).assert().success().stdout(expected);
    }
}
