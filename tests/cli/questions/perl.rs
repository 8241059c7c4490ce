//! `-P`.

use fastrand::Rng;

use super::{answers, logs, outcome, pick};
use crate::grep::{has_gnu_grep, statistic};
use crate::support::{Scratch, log, says};

#[test]
fn random_patterns_agree_with_gnu_grep() {
    if !has_gnu_grep() {
        return;
    }
    // With PCRE2 10.42, GNU grep lets a bare \W or \S miss what is not ASCII.
    #[rustfmt::skip]
    const PIECES: [&str; 32] = [
        "ERROR", "error", " ", "in ", " ms", "é", "Zo", r"\d+", r"\d{2,}", r"\w+", r"\w+?", r"[\W]", r"\s", r"[\S]+", ".*", ".*?",
        ".", r"\K", r"\b", "^", "$", "(?i)", "(?<=in )", "(?<!1)", "(?= ms)", "(?!.*slow)", r"(\d)\1", "(?:cache|disk)",
        r"[^\d ]++", r"\Q0.0\E", "|", r"\p{Lu}",
    ];
    let odd = ["Zoë é".as_bytes(), "ÉRROR ٣ ſlow ".as_bytes(), b"error\n"];
    let scratch = logs(2, &odd);
    let mut selecting = 0;
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let pattern: String = (0..rng.usize(1..4)).map(|_| pick(rng, &PIECES)).collect();
        let flags = [
            "-n",
            "-c",
            "-ob",
            "-ob",
            "-io",
            "-wo",
            "-xc",
            "-vc",
            "--color=always",
        ];
        let arguments = ["-aP", pick(rng, &flags), "-e", &pattern];
        let locale = pick(rng, &["C.UTF-8", "C.UTF-8", "C"]);
        let mut grep = scratch.tool("grep", &arguments);
        grep.arg("plain").env("LC_ALL", locale);
        let expected = outcome(grep);
        selecting += usize::from(expected.0 == Some(0));
        answers(&scratch, &arguments, locale, &expected);
    }
    assert!(selecting > 60);
}

#[test]
fn corner_cases_agree_with_gnu_grep() {
    if !has_gnu_grep() {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("f", b"aaa\n\nj\x82j caf\xC3\xA9\n\xE9 x\nK\xE2\x84\xAA\n");
    scratch.write("z", "a\nb\n\0a\nb\0");
    #[rustfmt::skip]
    let cases = [
        "-oP '^a' f", "-anP '' f", "-nP '^$' f", "-aoP 'j.' f", "-acP 'j.j' f", "-aoP '[^ ]+' f", r"-aoP 'caf\w' f",
        r"-aoP '(*UCP)caf\w' f", "-awP caf f", "-oiP k f", r"-oP '\Ga' f", "-oP '(?x) a a # two' f", "-P '(' f",
        "-zcP 'b$' z", "-zcP '(?m)a$' z", r"-zcP 'b\Z' z", "-zoP '(?s)a.b' z", "-zcP a.b z", r"-zxcP 'a\nb' z",
        "-xP '(?x) a a a # all' f", r#"-aP "$(printf '\351')" f"#,
    ];
    for arguments in cases {
        scratch.agrees_with_gnu_grep(&format!("$GREP {arguments}"));
        scratch.agrees_with_gnu_grep(&format!("LC_ALL=C $GREP {arguments}"));
    }
}

#[test]
fn a_dollar_under_z_is_that_of_gnu_grep_in_any_pattern() {
    if !has_gnu_grep() {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("z", "a\n\0a\0b\na\nb\0a$\0a$\n\0ad\0a\\z\0");
    #[rustfmt::skip]
    let patterns = [
        "(?x)a$", "(?x) a $ # or $", "(?#$)a$", "(*UTF)a$", r"\Ga$", "(?x)(?m)a$", "(?x)(?m:b$)|a$", "(?x)((?m)x|a$)",
        "(?mx)(?^)a$", "(?x)a[$]$", r"(?x)a\$$", r"(?x)a\Q$\E$", r"(?x)a\c$", "(?x)a(?=$)", "(?x)(?<n>a$)|x(?&n)", "(?x)$(?<=a)",
    ];
    for pattern in patterns {
        scratch.agrees_with_gnu_grep(&format!("$GREP -znP '{pattern}' z"));
    }
}

#[test]
fn digits_after_an_octal_escape_are_text() {
    let scratch = Scratch::new();
    scratch.archive("a", [log(5000, 1), b"xAy\n".to_vec()].concat(), &[]);
    scratch.grep(r"-P 'x\1012{0}y' a").stdout("xAy\n");
}

#[test]
fn several_patterns_are_alternatives() {
    let scratch = Scratch::new();
    scratch.write("a", "aa 12 bb\nnone\n");
    scratch
        .grep(r"-oP -e '(\d)\d' -e '(\w)\1' a")
        .success()
        .stdout("aa\n12\nbb\n");
    scratch
        .grep("-P 'a(?<x' a")
        .code(2)
        .stderr("cslp: syntax error in subpattern name (missing terminator?)\n  a(?<x\n       ^\n");
}

#[test]
fn a_limit_ends_the_search_at_its_file() {
    let scratch = Scratch::new();
    let hard = format!("{}b\n", "a".repeat(60)).repeat(100_000);
    scratch.write("1", "c\n".repeat(300_000));
    scratch.archive("2", hard, &[]);
    scratch.write("3", "c\n");
    for threads in [1, 3] {
        scratch
            .grep(&format!("-j{threads} -cvP '^(a+)+(?!a|b)' 1 2 3"))
            .code(2)
            .stdout("1:300000\n")
            .stderr("cslp: 2: exceeded PCRE2's backtracking limit\n");
    }
    says(
        scratch.grep("-vP '^(a+)+(?!a|b)' 2").code(2).stdout(""),
        &["limit"],
    );
}

#[test]
fn only_candidates_are_expanded() {
    let scratch = Scratch::new();
    let text = [log(5000, 1), b"user=ann id=7\n".to_vec(), log(50, 2)].concat();
    scratch.archive("a", text, &[]);
    let run = scratch
        .grep(r"--stats -oP '(?<=user=)\w+' a")
        .stdout("ann\n");
    assert!(statistic(&run, "bytes expanded").parse::<u64>().unwrap() < 1000);
}
