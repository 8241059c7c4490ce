//! How flags are spelled, overrule each other and are refused.

use super::{has_gnu_grep, statistic};
use crate::support::{Scratch, log, says};

const TEXT: &str = "a b\nc\n\nab\r\n-v\n=x\nd\ne\nf\ng\nh\nb A b\n*a\na{1\na)\n+a\n";

#[test]
fn corner_cases_agree_with_gnu_grep() {
    if !has_gnu_grep() {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("f", TEXT);
    scratch.write("-n", "a\n");
    scratch.write("empty", "");
    scratch.write("list", "ab\nc");
    scratch.write("binary", "a\0b\na\n");
    #[rustfmt::skip]
    let cases = [
        "a f -n", "-- -v f", "a -- -n", "-e -v f", "-e -- f", "-e=x f", "-vce a f", "-nm1 a f", "-m 1 -m2 a f",
        "-10 c f", "-1 -2 c f", "-1n2 c f", "-2n -A0 c f", "-A1 -C3 d f", "-B1 -3 d f", "-A 99999999999999999999999 h f",
        "--max 1 a f", "--max-c=1 a f", "--o a f", "--col=always a f", "--color a f", "--color=ALWAYS -n a f",
        "--fixed a f", "--fixed-regexp a f", "--c a f", "--count=1 a f", "--nonsense a f", "-k a f", "-m", "",
        "-E -F a f", "-E -E a f", "-i --no-ignore-case A f", "--no-ignore-case -i A f", "-a -I a binary",
        "-I -a a binary", "--binary-files=te a f", "-lc a f", "-cq a f", "-cL a f empty", "-mx a f", "-m-1 -c a f",
        "-m ' +1' a f", "-A-1 a f", "-m0 -c a f absent", "-m0 -L a f", "-c -f empty f absent", "-L -f empty f",
        "-cv '' f", "-Lv '' f", "-cvx '' f", "-f list -e d f", "-f absent f", "-f - f < list", "-q a absent f",
        "-s a absent f", "-c a . f", "-L a .", "-d skip -c a . f", "-d s a .", "-D skip -c a /dev/null",
        "-c a /dev/null", "--label=x -H a < f", "--label x -lZ a - f < f", "-c a - - < f", "-A1 a binary f",
        "--group-separator= -A0 a f", "--no-group-separator --group-separator=x -A0 a f", "-nbT a f", "-THn '' f",
        "-m1 -A3 -n a f", "-ov -C1 -n a f", "-uU a f", "a f > /dev/full", "a f <&-",
        "-E '*a' f", "-E 'b|+a' f", "-E '^*a' f", "-E '(*a)' f", "-E '(*)' f", "-E 'a{1' f", "-E 'a{,1}b' f", "-E 'a{}' f",
        "-E '{1}a' f", "-E '{2,1}' f", "-E 'a{1,2,3}' f", "-E 'a)' f", "-cE '()' f", "-cE 'a||b' f", "-E 'a**' f",
        "'*a' f", "'^*' f", r"'\(*a\)' f", r"'\+a' f", r"'a\|\{1' f", r"'a\{1\}\{1\}b' f", r"'\`c' f", r"'\-v' f",
        "'[a--]' f", "'[--a]' f", "'[::]' f", "'[:a-b:]' f", "'[^:a:]' f", "-i '[a-Z]' f", "-i '[Z-a]' f",
        "-nw '' f", "-nw 'a*' f", "-ow 'a[ b]*' f", "-z '^c' f", "-zo 'b.c' f", r"-zoE 'b\s+c' f",
    ];
    for arguments in cases {
        scratch.agrees_with_gnu_grep(&format!("$GREP {arguments}"));
    }
    for script in [
        "POSIXLY_CORRECT=1 $GREP c f -n",
        "cat f | $GREP -nbT a",
        "GREP_COLOR='1;3' $GREP --color=always a f",
        "GREP_COLOR=1 GREP_COLORS=ms=4:bad=x:mc=5 $GREP --color=always -v -A1 a f",
        "cp f out; $GREP a f out >> out; echo $?; cat out",
        "{ $GREP -m1 c; echo stopped; $GREP -m1 -n -A1 d; cat; } < f",
        "echo é | LC_ALL= LC_CTYPE=C.UTF-8 LANG=C $GREP -c '^.$'",
        "echo é | LC_ALL= LC_CTYPE=C.UTF-8 LANG=xx_XX.UTF-8 $GREP -c '^.$'",
    ] {
        scratch.agrees_with_gnu_grep(script);
    }
}

#[test]
fn a_bad_pattern_is_shown_with_its_place() {
    let scratch = Scratch::new();
    scratch
        .grep("-E 'né(e' absent")
        .code(2)
        .stderr("cslp: Unmatched ( or \\(\n  né(e\n    ^\n");
    scratch.write("list", "fine\nso [z-a]\n");
    scratch
        .grep("-f list absent")
        .code(2)
        .stderr("cslp: list:2: Invalid range end\n  so [z-a]\n      ^\n");
    scratch.write("list", "[\nfine\na\\\n");
    says(
        scratch.grep("-f list absent").code(2),
        &["cslp: list:1: Unmatched [", "cslp: list:3: Trailing"],
    );
}

#[test]
fn perl_syntax_in_another_pattern_gets_a_hint() {
    let scratch = Scratch::new();
    scratch.archive("a", "took 15 ms\n", &[]);
    for arguments in [r"-E '\d+ ms'", r"'[\d]'", r"took --and '\d'", "'(?i)TOOK'"] {
        says(scratch.grep(&format!("{arguments} a")).code(1), &["-P"]);
    }
    for arguments in [
        r"-F '\d'",
        r"'\\d'",
        r"-s '\d'",
        r"-P '\d{3}'",
        r"-E '\d|ms'",
    ] {
        scratch.grep(&format!("{arguments} a")).stderr("");
    }
}

#[test]
fn an_end_anchor_on_lines_that_end_in_cr_gets_a_hint() {
    let scratch = Scratch::new();
    scratch.archive("a", "one\rtwo\r", &[]);
    says(scratch.grep("'one$' a").code(1), &["CR alone", "tr "]);
}

#[test]
fn refusals_name_the_flag() {
    let scratch = Scratch::new();
    scratch.archive("a", TEXT, &[]);
    for (arguments, parts) in [
        ("--max-errors 1 a a", &["--max-errors", "-F"][..]),
        (
            "--progressions a a",
            &["--progressions", "--pattern-archive"],
        ),
        ("--occurrences a a", &["--occurrences", "-F"]),
        ("--engine mst a a", &["mst", "--pattern-archive"]),
        ("--engine ac '[a-z]*' a", &["ac", "cannot"]),
        ("--shard 3/2 a a", &["--shard", "K/N"]),
        ("--encoding klingon a a", &["klingon"]),
        ("--color=rarely a a", &["--color", "always"]),
        ("--at 0 a a", &["--at", "--pattern-archive"]),
        ("--pattern-archive a -n a", &["-n", "--pattern-archive"]),
        (
            "--pattern-archive a -2 a",
            &["--context", "--pattern-archive"],
        ),
        ("-f /dev/zero a", &["/dev/zero", "64 MiB"]),
    ] {
        says(scratch.grep(arguments).code(2).stdout(""), parts);
    }
}

#[test]
fn a_compressed_pattern_gets_the_files_of_a_folder() {
    let scratch = Scratch::new();
    scratch.archive("pattern", "b\nc", &[]);
    scratch.write("d/skipped.txt", TEXT);
    scratch.archive("d/one", TEXT, &[]);
    scratch
        .grep("-r --exclude='*.txt' --pattern-archive pattern d")
        .success()
        .stdout("d/one:2\n");
    says(
        scratch
            .grep("-c --pattern-archive pattern absent d/one")
            .code(2)
            .stdout("d/one:1\n"),
        &["absent"],
    );
}

#[test]
fn occurrences_overlap_and_may_cross_lines() {
    let scratch = Scratch::new();
    scratch.archive("a", "aaa\naa\n", &[]);
    scratch
        .grep("-F --occurrences -H -e aa -e 'a\na' a")
        .success()
        .stdout("a:0:aa\na:1:aa\na:2:a\na\na:4:aa\n");
    scratch
        .grep("-cF --occurrences aa a")
        .success()
        .stdout("3\n");
}

#[test]
fn stats_show_that_counting_a_literal_expands_nothing() {
    let scratch = Scratch::new();
    scratch.archive("a", log(5000, 1), &[]);
    for (pattern, code) in [("ERROR", 0), ("slow ERROR", 1)] {
        let run = scratch
            .grep(&format!("--stats -c '{pattern}' a"))
            .code(code);
        assert_eq!(statistic(&run, "bytes expanded"), "0");
        assert_ne!(statistic(&run, "tokens visited"), "0");
    }
    let run = scratch.grep("--stats --engine expand -c ERROR a").success();
    assert_eq!(statistic(&run, "engine"), "expand");
    assert_eq!(
        statistic(&run, "bytes expanded"),
        log(5000, 1).len().to_string()
    );
}
