//! `cslp grep --pattern-archive --progressions`.

use crate::compressed_patterns::{find, import};
use crate::support::Scratch;

#[test]
fn an_astronomic_number_of_evenly_spaced_occurrences_is_one_line() {
    let scratch = Scratch::new();
    let count = format!("1{}", "0".repeat(30));
    let ticks = format!("X = \"tick tock \" ^ {count}\n");
    import(
        &scratch,
        "text",
        &format!("{ticks}text = X \"tock tock\"\n"),
    );
    scratch.archive("pattern", "tock", &[]);
    for engine in ["auto", "recompression", "mst"] {
        find(
            &scratch,
            &format!("pattern text --progressions --engine {engine}"),
        )
        .success()
        .stdout(format!("5 10 {count}\n{count}0 5 2\n"));
    }
}

#[test]
fn progressions_run_across_blocks_and_end_with_their_file_or_limit() {
    let scratch = Scratch::new();
    let text = ["ab\n".repeat(5000), "..ab....ab".into()].concat();
    scratch.archive("text", text, &["--block-size", "500"]);
    scratch.archive("one", ".ab", &[]);
    scratch.archive("p", "ab", &[]);
    for (flags, output) in [
        ("text", "0 3 5000\n15002 6 2\n"),
        ("text --engine recompression", "0 3 5000\n15002 6 2\n"),
        ("text -m 700", "0 3 700\n"),
        ("text -m 5001", "0 3 5000\n15002 0 1\n"),
        ("one one", "one:1 0 1\none:1 0 1\n"),
        ("one --engine krs", "1 0 1\n"),
        ("text -c", "5002\n"),
        ("text --at 3", ""),
    ] {
        find(&scratch, &format!("p --progressions {flags}"))
            .success()
            .stdout(output);
    }
    find(&scratch, "text --progressions one").code(1).stdout("");
}
