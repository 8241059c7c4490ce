//! The engines as a user meets them: the paper's example, texts too long to write out, and `--stats`.

use std::fmt::Write;

use crate::support::{Scratch, log, says};

const TOKEN_ENGINES: [&str; 4] = ["auto", "classes", "ac", "bm"];

fn imported(notation: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("rules.txt", notation);
    scratch.output(&["import", "rules.txt", "-o", "text.cslp"]);
    scratch
}

fn grep(scratch: &Scratch, engine: &str, arguments: &[&str]) -> String {
    let arguments = [&["grep", "--engine", engine], arguments, &["text.cslp"]].concat();
    String::from_utf8(scratch.output(&arguments)).unwrap()
}

fn stat(scratch: &Scratch, arguments: &[&str], key: &str) -> String {
    let run = scratch
        .cslp(&["grep", "--stats"])
        .args(arguments)
        .arg("text.cslp")
        .output()
        .unwrap();
    let messages = String::from_utf8(run.stderr).unwrap();
    let value = messages
        .lines()
        .find_map(|line| line.strip_prefix(key)?.strip_prefix(": "));
    value
        .unwrap_or_else(|| panic!("no {key} in {messages}"))
        .to_owned()
}

#[test]
fn every_engine_gives_the_answer_of_kmtsa_figure_4() {
    let scratch = imported(
        r#"X1 = "a"
           X2 = "b"
           X3 = "c"
           X4 = X1 X2
           X5 = X3 X2
           X6 = X4 X2
           X7 = X4 ^ 3
           X8 = X7 drop-last 2
           text = X4 X3 X8 X5 X4 X6"#,
    );
    let arguments = [
        "-F",
        "--occurrences",
        "-e",
        "aba",
        "-e",
        "ababb",
        "-e",
        "abca",
        "-e",
        "bb",
    ];
    for engine in TOKEN_ENGINES.into_iter().chain(["expand"]) {
        assert_eq!(
            grep(&scratch, engine, &arguments),
            "0:abca\n3:aba\n9:aba\n9:ababb\n12:bb\n",
            "{engine}"
        );
    }
}

#[test]
fn a_text_of_a_quadrillion_lines_is_searched_exactly() {
    let scratch = imported(
        r#"quiet = "ok ok\n"
           calm = quiet ^ 999999999
           day = calm "error 42\n"
           all = day ^ 1000000
           cut = all drop-first 3
           text = cut"#,
    );
    for engine in TOKEN_ENGINES {
        let grep = |arguments: &[&str]| grep(&scratch, engine, arguments);
        assert_eq!(grep(&["-c", "error"]), "1000000\n");
        assert_eq!(grep(&["-vc", "error"]), "999999999000000\n");
        assert_eq!(grep(&["-q", "error"]), "");
        assert_eq!(grep(&["-l", "error"]), "text.cslp\n");
        assert_eq!(
            grep(&["-m3", "-n", "error"]),
            "1000000000:error 42\n2000000000:error 42\n3000000000:error 42\n"
        );
        assert_eq!(
            grep(&["-m1", "-nb", "-C1", "42"]),
            "999999999-5999999985-ok ok\n1000000000:5999999991:error 42\n1000000001-6000000000-ok ok\n"
        );
        assert_eq!(
            grep(&["-F", "--occurrences", "-c", "ok"]),
            "1999999997999999\n"
        );
        assert_eq!(
            grep(&["-F", "--occurrences", "-m1", "-e", "2\nok"]),
            "5999999998:2\nok\n"
        );
        scratch
            .cslp(&["grep", "--engine", engine, "-q", "absent", "text.cslp"])
            .assert()
            .code(1);
    }
    assert_eq!(
        grep(&scratch, "auto", &["-cE", r"^(ok ?){2}$"]),
        "999999998999999\n"
    );
    assert_eq!(grep(&scratch, "auto", &["-cwi", "ERROR"]), "1000000\n");
    assert_eq!(
        grep(&scratch, "auto", &["-cF", "--max-errors", "1", "eror"]),
        "1000000\n"
    );
}

#[test]
fn counts_and_offsets_go_past_machine_words() {
    const TWO_TO_200: &str = "1606938044258990275541962092341162602522202993782792835301376";
    let scratch = imported(&format!(
        "run = \"a\" ^ {TWO_TO_200}\nlines = \"é\\n\" ^ {TWO_TO_200}\ntext = run \"b\\n\" lines \"end\""
    ));
    for engine in TOKEN_ENGINES {
        assert_eq!(grep(&scratch, engine, &["-c", "aab"]), "1\n");
        assert_eq!(
            grep(&scratch, engine, &["-c", "é"]),
            format!("{TWO_TO_200}\n")
        );
        assert_eq!(
            grep(&scratch, engine, &["-F", "--occurrences", "b"]),
            format!("{TWO_TO_200}:b\n")
        );
        assert_eq!(
            grep(&scratch, engine, &["-n", "end"]),
            format!("{}8:end\n", &TWO_TO_200[..60])
        );
    }
    assert_eq!(
        grep(&scratch, "auto", &["-cx", r"\w"]),
        format!("{TWO_TO_200}\n")
    );
    let unchecked = scratch
        .cslp(&["grep", "-cE", r"(a)\1b", "text.cslp"])
        .assert()
        .code(2);
    says(unchecked, &["text.cslp", "too long"]);
}

#[test]
fn a_grammar_a_million_rules_deep_is_searched() {
    let mut notation =
        String::from("L0 = \"first line of all\\n\"\nR0 = \"the very last line\\n\"\n");
    for level in 1..=1_000_000 {
        let byte = if level % 10 == 0 { "\\n" } else { "x" };
        writeln!(notation, "L{level} = L{} \"{byte}\"", level - 1).unwrap();
    }
    let scratch = imported(&(notation + "text = L1000000 L1000000 R0"));
    for engine in TOKEN_ENGINES.into_iter().chain(["expand"]) {
        assert_eq!(grep(&scratch, engine, &["-cx", "xxxxxxxxx"]), "200000\n");
        assert_eq!(
            grep(&scratch, engine, &["-n", "of all"]),
            "1:first line of all\n100002:first line of all\n"
        );
        assert_eq!(
            grep(
                &scratch,
                engine,
                &["-F", "--occurrences", "-e", "x\nfirst line of"]
            ),
            "1000016:x\nfirst line of\n"
        );
    }
}

#[test]
fn stats_show_what_was_expanded_and_what_was_skipped() {
    let scratch = Scratch::new();
    let text = log(20_000, 1);
    scratch.archive(
        "text.cslp",
        [&text[..], b"a needle of some length\n"].concat(),
        &[],
    );
    let number =
        |arguments: &[&str], key: &str| stat(&scratch, arguments, key).parse::<usize>().unwrap();
    assert_eq!(stat(&scratch, &["-c", "ERROR"], "engine"), "classes");
    assert_eq!(number(&["-c", "ERROR"], "bytes expanded"), 0);
    assert_eq!(number(&["-n", "needle"], "bytes expanded"), 23);
    for stops_early in [["-m400", "INFO"], ["-m3", r"\(.\)\1"], ["-l", r"\(.\)\1"]] {
        assert!(number(&stops_early, "bytes expanded") < text.len() / 20);
    }
    assert_eq!(
        number(&["-c", "--engine", "expand", "ERROR"], "bytes expanded"),
        text.len() + 24
    );
    let visited = |engine| {
        number(
            &["-c", "--engine", engine, "a needle of some length"],
            "tokens visited",
        )
    };
    assert!(visited("bm") < visited("ac") * 3 / 4);
}

#[test]
fn a_limit_gives_the_first_lines_whether_or_not_the_block_is_expanded() {
    let mut rng = fastrand::Rng::with_seed(3);
    for letters in [b'b', b'f', b'z'] {
        let word = |_| (0..3).map(|_| rng.u8(b'a'..=letters) as char).collect();
        let lines: Vec<String> = (0..30_000).map(word).collect();
        let scratch = Scratch::new();
        scratch.archive("text.cslp", lines.join("\n"), &[]);
        let is_doubled = |line: &str| line.as_bytes().windows(2).any(|two| two[0] == two[1]);
        let has_a = |line: &str| line.contains('a');
        type Selects<'a> = &'a dyn Fn(&str) -> bool;
        let searches: [(&[&str], Selects<'_>); 3] = [
            (&["-E", r"(.)\1"], &is_doubled),
            (&["-vE", r"(.)\1"], &|line| !is_doubled(line)),
            (&["a"], &has_a),
        ];
        for (pattern, selects) in searches {
            for most in [1, 5, 40, 256, 257, 30_000] {
                let numbered = lines.iter().enumerate();
                let expected: Vec<String> = numbered
                    .filter(|(_, line)| selects(line))
                    .map(|(index, line)| format!("{}:{}:{line}\n", index + 1, index * 4))
                    .take(most)
                    .collect();
                let limit = format!("-m{most}");
                let run = |flag: &str| {
                    grep(
                        &scratch,
                        "auto",
                        &[&[flag, limit.as_str()], pattern].concat(),
                    )
                };
                assert!(run("-nb") == expected.concat(), "{pattern:?} {limit}");
                assert_eq!(run("-c"), format!("{}\n", expected.len()), "{pattern:?}");
            }
        }
    }
}

#[test]
fn a_named_engine_refuses_what_it_cannot_serve() {
    let scratch = Scratch::new();
    scratch.archive("text.cslp", log(100, 1), &[]);
    for engine in ["ac", "bm"] {
        let run = scratch
            .cslp(&["grep", "--engine", engine, "^.$", "text.cslp"])
            .assert();
        says(run.code(2).stdout(""), &[engine, "cannot serve"]);
    }
}

#[test]
fn a_hundred_thousand_patterns_find_their_lines() {
    let scratch = Scratch::new();
    let id = |number: u64| format!("{:016x}\n", number.wrapping_mul(0x9E37_79B9_7F4A_7C15));
    scratch.write(
        "list",
        (0..100_000)
            .map(|number| id(7 * number))
            .collect::<String>(),
    );
    scratch.archive(
        "text.cslp",
        (0..7000)
            .map(|number| format!("job {}", id(number)))
            .collect::<String>(),
        &[],
    );
    for engine in ["auto", "ac", "bm"] {
        assert_eq!(grep(&scratch, engine, &["-cFf", "list"]), "1000\n");
    }
}

#[test]
fn a_line_of_megabytes_is_followed_across_blocks_and_chunks() {
    let scratch = Scratch::new();
    let filler = log(60_000, 2)
        .into_iter()
        .map(|byte| if byte == b'\n' { b' ' } else { byte });
    let line: Vec<u8> = filler.chain("naïve end".bytes()).collect();
    let text = [b"short\n", &line[..], b"\nlast end\n"].concat();
    scratch.write("plain", &text);
    scratch.archive("small-blocks", &text, &["--block-size", "300K"]);
    scratch.archive("one-block", &text, &[]);
    for file in ["plain", "small-blocks", "one-block"] {
        for (pattern, count) in [
            ("end$", 2),
            ("^0000.*ve end", 1),
            (r"\<na\w*ve\>", 1),
            (r"\(e\) \1nd", 1),
            ("WARN", 1),
        ] {
            let counted = scratch.output(&["grep", "-c", pattern, file]);
            assert_eq!(
                counted,
                format!("{count}\n").as_bytes(),
                "{pattern} in {file}"
            );
        }
        assert!(
            scratch.output(&["grep", "-b", "-A1", "ïve", file])
                == [
                    b"6:",
                    &line[..],
                    format!("\n{}-last end\n", line.len() + 7).as_bytes()
                ]
                .concat()
        );
    }
}

#[test]
fn unicode_words_are_counted_alike_before_and_after_the_exact_automaton_takes_over() {
    let scratch = imported(
        "A = \"да нет\\nдать\\nну да\\n\" ^ 300000\n---\nB = \"когда\\nда\\n\" ^ 4000000\n---\nC = \"да\\n\" ^ 9",
    );
    assert_eq!(grep(&scratch, "auto", &["-j1", "-cw", "да"]), "4600009\n");
}
