//! `--and` and `--andnot`.

use fastrand::Rng;

use super::{answers, logs, outcome, pick};
use crate::grep::statistic;
use crate::support::{Scratch, has_tool, log, says};

#[test]
fn random_conditions_agree_with_ugrep() {
    if !has_tool("ugrep") {
        return;
    }
    #[rustfmt::skip]
    const PATTERNS: [&str; 14] = [
        "ERROR", "INFO", "WARN|DEBUG", "cache", "re", "ms$", "^000[0-3]", r"10\.0\.0\.1", "in [0-9]{2} ", "dis.*low",
        "error", "Zoë", "absent", "[a-z]{9}",
    ];
    let scratch = logs(1, &["Zoë ".as_bytes(), b"error\n"]);
    let mut selecting = 0;
    for seed in 0..120 {
        let rng = &mut Rng::with_seed(seed);
        let mut arguments = vec!["-E", pick(rng, &["-n", "-c", "-h", "-nm3", "-in", "-nC1"])];
        // ugrep 3.11 groups several -e otherwise than its manual says.
        arguments.extend(["-e", pick(rng, &PATTERNS)]);
        for _ in 0..rng.usize(1..3) {
            arguments.extend([pick(rng, &["--and", "--andnot"]), pick(rng, &PATTERNS)]);
        }
        let expected = outcome(scratch.tool("ugrep", &[&arguments[..], &["plain"]].concat()));
        selecting += usize::from(expected.0 == Some(0));
        answers(&scratch, &arguments, "C.UTF-8", &expected);
    }
    assert!(selecting > 50);
}

#[test]
fn every_part_takes_the_flags_of_the_main_pattern() {
    let scratch = Scratch::new();
    scratch.archive("a", "one two\none TWO\none twofold\ntwo\n1.2\n", &[]);
    for (arguments, expected) in [
        ("one --and two", "one two\none twofold\n"),
        ("-e TWO -e fold -e 2 --and one", "one TWO\none twofold\n"),
        ("-iw one --and two", "one two\none TWO\n"),
        (
            "-x 'one.*' --andnot two --andnot '.*d'",
            "one two\none TWO\n",
        ),
        ("-v one --and two", "one TWO\ntwo\n1.2\n"),
        ("-cv '' --andnot one", "3\n"),
        ("-F . --and ''", "1.2\n"),
        ("one --and 'TWO\nfold'", "one TWO\none twofold\n"),
        (
            "-ob wof --and 'o.e' --and fold --andnot x",
            "16:one\n21:wof\n",
        ),
        (r"-oP 'one\K.' --and 'T\w+' --andnot '\d'", " \nTWO\n"),
        ("-F --max-errors 1 ine --and TWA", "one TWO\n"),
        (
            "--color=always TWO --and one",
            "\x1b[01;31m\x1b[Kone\x1b[m\x1b[K \x1b[01;31m\x1b[KTWO\x1b[m\x1b[K\n",
        ),
    ] {
        scratch
            .grep(&format!("{arguments} a"))
            .success()
            .stdout(expected);
    }
    says(
        scratch.grep("-E one --andnot 'x(' a").code(2),
        &["Unmatched", "x("],
    );
    says(
        scratch.grep("-F --occurrences one --and two a").code(2),
        &["--and"],
    );
}

#[test]
fn counting_stays_on_the_tokens() {
    let scratch = Scratch::new();
    scratch.archive("a", log(5000, 1), &[]);
    let run = scratch
        .grep("--stats -c ERROR --and connection --andnot slow a")
        .success();
    assert_eq!(statistic(&run, "bytes expanded"), "0");
}
