//! `cslp grep --pattern-archive` and `cslp periods`: the papers' answers, real text, and refusals.

use assert_cmd::assert::Assert;

use crate::support::{METHODS, Scratch, has_tool, log, noise, says};

const COUNTING: [&str; 3] = ["auto", "recompression", "mst"];
const FOR_ANY_GRAMMAR: [&str; 4] = ["auto", "recompression", "mst", "krs"];

pub fn import(scratch: &Scratch, name: &str, notation: &str) {
    let mut import = scratch.cslp(&["import", "-f", "-o", name, "-"]);
    import.write_stdin(notation).assert().success();
}

/// The word X`n`, or the reversed word Y`n`.
fn fibonacci(scratch: &Scratch, name: &str) {
    let (n, reversed): (usize, _) = (name[1..].parse().unwrap(), name.starts_with('Y'));
    let mut notation = String::from("X1 = \"b\"\nX2 = \"a\"\n");
    for i in 3..=n {
        let (left, right) = if reversed {
            (i - 2, i - 1)
        } else {
            (i - 1, i - 2)
        };
        notation += &format!("X{i} = X{left} X{right}\n");
    }
    import(scratch, name, &notation);
}

/// The word T`n`.
pub fn thue_morse(scratch: &Scratch, name: &str) {
    let mut notation = String::from("T0 = \"a\"\nU0 = \"b\"\n");
    for i in 1..=name[1..].parse().unwrap() {
        notation += &format!("T{i} = T{0} U{0}\nU{i} = U{0} T{0}\n", i - 1);
    }
    import(scratch, name, &format!("{notation}text = {name}\n"));
}

/// The words of `line` follow `--pattern-archive`.
pub fn find(scratch: &Scratch, line: &str) -> Assert {
    let mut command = scratch.cslp(&["grep", "--pattern-archive"]);
    command.args(line.split(' ')).assert()
}

fn offsets(text: &[u8], pattern: &[u8]) -> String {
    let starts = (0..text.len()).filter(|&start| text[start..].starts_with(pattern));
    starts.map(|start| format!("{start}\n")).collect()
}

#[test]
fn the_reversed_fibonacci_word_occurs_once() {
    let scratch = Scratch::new();
    for (n, offset) in [(7, 3), (21, 4179), (46, 701_408_731)] {
        let (pattern, text) = (format!("Y{}", n - 1), format!("X{n}"));
        fibonacci(&scratch, &pattern);
        fibonacci(&scratch, &text);
        for engine in FOR_ANY_GRAMMAR {
            let search = format!("{pattern} {text} --engine {engine}");
            find(&scratch, &search)
                .success()
                .stdout(format!("{offset}\n"));
            find(&scratch, &format!("{search} --at {offset}"))
                .success()
                .stdout("");
            find(&scratch, &format!("{search} --at {}", offset + 1))
                .code(1)
                .stdout("");
        }
    }
    let facts = String::from_utf8(scratch.output(&["info", "--json", "X46"])).unwrap();
    assert!(facts.contains("1836311903"), "{facts}");
}

#[test]
fn fibonacci_words_in_thue_morse_words() {
    let scratch = Scratch::new();
    for (pattern, text) in [("X5", "T3"), ("X220", "T200")] {
        fibonacci(&scratch, pattern);
        thue_morse(&scratch, text);
    }
    for engine in FOR_ANY_GRAMMAR {
        find(&scratch, &format!("X5 T3 --engine {engine}"))
            .success()
            .stdout("3\n");
        find(&scratch, &format!("X220 T200 --engine {engine}"))
            .code(1)
            .stdout("");
    }
}

#[test]
fn thue_morse_words_are_counted_in_each_other() {
    let scratch = Scratch::new();
    for (n, d, engines) in [
        (9, 5, &COUNTING[..]),
        (70, 62, &COUNTING),
        (200, 100, &COUNTING[..2]),
    ] {
        let (pattern, text) = (format!("T{}", n - d), format!("T{n}"));
        thue_morse(&scratch, &pattern);
        thue_morse(&scratch, &text);
        let count = ((2i128 << d) + (-1i128).pow(d)) / 3;
        for engine in engines {
            let search = format!("{pattern} {text} --engine {engine}");
            find(&scratch, &format!("{search} -c"))
                .success()
                .stdout(format!("{count}\n"));
            let length = 1u128 << (n - d);
            let first = format!("0\n{}\n{}\n", 3 * length / 2, 3 * length);
            find(&scratch, &format!("{search} -m3"))
                .success()
                .stdout(first);
        }
    }
}

#[test]
fn the_example_program_of_mst_is_searched() {
    let scratch = Scratch::new();
    let rules = "X1 = \"a\"\nX2 = \"b\"\nX3 = X1 X2\nX4 = X3 X1\nX5 = X3 X4\nX6 = X5 X5\nX7 = X4 X6\nX8 = X7 X5\n";
    import(&scratch, "text", rules);
    let text = b"abaababaababaababa";
    assert_eq!(scratch.output(&["cat", "text"]), text);
    scratch.archive("pattern", "aba", &[]);
    for engine in COUNTING {
        let run = find(&scratch, &format!("pattern text --engine {engine}"));
        run.success().stdout(offsets(text, b"aba"));
    }
}

#[test]
fn periods_are_listed_as_progressions() {
    let scratch = Scratch::new();
    fibonacci(&scratch, "X12");
    assert_eq!(
        scratch.output(&["periods", "X12"]),
        b"89 34 2\n136 5 2\n143 1 2\n"
    );
    import(
        &scratch,
        "long",
        "X = \"abc\" ^ 100000000000000000000000\nY = X drop-last 1\n",
    );
    let lines = "3 3 99999999999999999999999\n299999999999999999999999 0 1\n";
    assert_eq!(scratch.output(&["periods", "long"]), lines.as_bytes());

    let day = log(2000, 1);
    let mut piped = scratch.cslp(&["periods"]);
    piped
        .write_stdin(day.repeat(3))
        .assert()
        .success()
        .stdout(format!("{0} {0} 3\n", day.len()));
    scratch.archive("empty", "", &[]);
    assert_eq!(scratch.output(&["periods", "empty"]), b"");
    says(
        scratch.cslp(&["periods", "absent"]).assert().code(1),
        &["absent", "No such file"],
    );
}

#[test]
fn excerpts_are_found_across_blocks_and_changed_ones_are_not() {
    let scratch = Scratch::new();
    let text = log(6000, 2);
    for (method, size) in METHODS.into_iter().zip([100_000, 1000, 30_000, 40]) {
        scratch.archive("text", &text, &["-m", method, "--block-size", "16K"]);
        let mut excerpt = text[77_777..][..size].to_vec();
        scratch.archive("excerpt", &excerpt, &["--block-size", "20K"]);
        excerpt[size - 2] = b'#';
        scratch.archive("changed", &excerpt, &[]);
        for flags in ["--engine auto", "-j1", "--engine recompression"] {
            let expected = offsets(&text, &text[77_777..][..size]);
            find(&scratch, &format!("excerpt text {flags}"))
                .success()
                .stdout(expected);
            find(&scratch, &format!("changed text {flags}"))
                .code(1)
                .stdout("");
        }
        says(
            find(&scratch, "excerpt text --stats"),
            &["engine: scan\n", "tokens visited: "],
        );
    }
}

#[test]
fn the_named_engines_expand_no_rules_and_count_what_is_unpacked() {
    let scratch = Scratch::new();
    let text = log(60, 3);
    scratch.archive("text", &text, &["-m", "lzw"]);
    scratch.archive("pattern", &text[500..700], &["-m", "lz78"]);
    for engine in ["recompression", "mst", "ist", "krs"] {
        let run = find(&scratch, &format!("pattern text --stats --engine {engine}"));
        says(
            run.success().stdout("500\n"),
            &[&format!("engine: {engine}\n"), "bytes expanded: 0\n"],
        );
    }
    scratch.write("plain", &text);
    scratch.write("text.zst", zstd::encode_all(&text[..], 1).unwrap());
    scratch.write("pattern.zst", zstd::encode_all(&text[500..700], 1).unwrap());
    for (files, expanded) in [
        ("pattern plain", 0),
        ("pattern text.zst", text.len()),
        ("pattern.zst text", 200),
        ("pattern.zst text.zst text.zst", 200 + 2 * text.len()),
    ] {
        for engine in ["recompression", "mst", "ist", "krs"] {
            let run = find(&scratch, &format!("{files} --stats --engine {engine}"));
            says(run.success(), &[&format!("bytes expanded: {expanded}\n")]);
        }
    }
}

#[test]
fn plain_and_foreign_files_and_pipes_serve_on_both_sides() {
    let scratch = Scratch::new();
    let text = [log(30_000, 4), vec![0; 2_000_000]].concat();
    scratch.write("text", &text);
    scratch.write("excerpt", &text[1234..1_100_000]);
    scratch.write("zeros", vec![0; 100_000]);
    find(&scratch, "excerpt text").success().stdout("1234\n");
    find(&scratch, "zeros text -c")
        .success()
        .stdout("1900001\n");
    let piped = "cat text | cslp grep --pattern-archive excerpt -H --label in && \
                 cat excerpt | cslp grep --pattern-archive - text";
    scratch
        .shell(piped)
        .assert()
        .success()
        .stdout("in:1234\n1234\n");
    if has_tool("gzip") {
        scratch.shell("gzip -1 text excerpt").assert().success();
        find(&scratch, "excerpt.gz text.gz")
            .success()
            .stdout("1234\n");
    }
}

#[test]
fn the_reporting_flags_act_as_in_grep() {
    let scratch = Scratch::new();
    for (name, text) in [
        ("p", "a\na"),
        ("yes", "a\na\na\na"),
        ("no", "a\nb"),
        ("short", "a"),
    ] {
        scratch.archive(name, text, &[]);
    }
    for (flags, output) in [
        ("yes", "0\n2\n4\n"),
        ("yes no", "yes:0\nyes:2\nyes:4\n"),
        ("-h -m2 yes no", "0\n2\n"),
        ("-H -m1 yes", "yes:0\n"),
        ("-c no yes", "no:0\nyes:3\n"),
        ("-c -m2 yes", "2\n"),
        ("-l no yes", "yes\n"),
        ("-lZ no yes", "yes\0"),
        ("-L no yes", "no\n"),
        ("-q no yes", ""),
        ("-l --at 2 no yes", "yes\n"),
    ] {
        find(&scratch, &format!("p {flags}"))
            .success()
            .stdout(output)
            .stderr("");
    }
    find(&scratch, "p -m0 yes").code(1).stdout("");
    find(&scratch, "p --at 99999999999999999999999 yes").code(1);
    says(
        find(&scratch, "p absent yes").code(2),
        &["absent", "No such file"],
    );
    find(&scratch, "p -s absent no").code(2).stderr("");
    find(&scratch, "p -q yes absent").success().stderr("");
    says(find(&scratch, "p -q absent yes").success(), &["absent"]);
    scratch
        .shell("cslp grep -l --pattern-archive p yes absent yes 2>&1")
        .assert()
        .code(2)
        .stdout("yes\ncslp: absent: No such file or directory\nyes\n");
    for engine in ["auto", "recompression", "mst", "ist", "krs"] {
        find(&scratch, &format!("p short --engine {engine}"))
            .code(1)
            .stderr("");
    }
}

#[test]
fn an_astronomic_list_stops_when_its_reader_does() {
    let scratch = Scratch::new();
    import(&scratch, "text", "X = \"ab\" ^ 1000000000000000000000000\n");
    scratch.archive("pattern", "bab", &[]);
    let mut head = scratch.shell("cslp grep --pattern-archive pattern text | head -2");
    head.assert().success().stdout("1\n3\n").stderr("");
}

#[test]
fn a_grammar_a_million_rules_deep_is_searched() {
    let scratch = Scratch::new();
    let rule = |i: usize| format!("X{i} = X{} \"{}\"\n", i - 1, ["a", "b", "c"][i % 3]);
    import(
        &scratch,
        "text",
        &format!(
            "X0 = \"a\"\n{}",
            (1..1_000_000).map(rule).collect::<String>()
        ),
    );
    scratch.archive("pattern", "bca".repeat(50), &[]);
    find(&scratch, "pattern text -c")
        .success()
        .stdout("333284\n");
}

#[test]
fn requests_without_a_meaning_are_refused() {
    let scratch = Scratch::new();
    scratch.archive("empty", "", &[]);
    scratch.archive("word", "word", &[]);
    thue_morse(&scratch, "T5");
    says(
        find(&scratch, "empty word").code(2),
        &["empty: the pattern is empty"],
    );
    says(
        find(&scratch, "absent word").code(2),
        &["absent", "No such file"],
    );
    for flag in ["-i", "-v", "-n", "-w", "-x", "-o", "-A1"] {
        says(
            find(&scratch, &format!("word word {flag}"))
                .code(2)
                .stdout(""),
            &["--pattern-archive"],
        );
    }
    says(
        find(&scratch, "word word --engine bm").code(2),
        &["bm", "recompression"],
    );
    says(
        find(&scratch, "word word --engine krs -c").code(2),
        &["cannot count"],
    );
    says(find(&scratch, "-").code(2), &["standard input"]);
    says(
        find(&scratch, "word T5 --engine ist").code(2),
        &["T5", "simple", "the text has"],
    );
    says(
        find(&scratch, "T5 word --engine ist").code(2),
        &["simple", "the pattern has"],
    );
}

#[test]
fn the_table_engines_refuse_large_inputs_and_point_to_auto() {
    let scratch = Scratch::new();
    let text = noise(60_000, 5);
    scratch.archive("text", &text, &["-m", "lzw"]);
    scratch.archive("pattern", &text[9000..19_000], &["-m", "lzw"]);
    for engine in ["mst", "ist"] {
        let run = find(&scratch, &format!("pattern text --engine {engine}"));
        says(run.code(2).stdout(""), &["text", "512 MiB", "auto"]);
    }
    find(&scratch, "pattern text").success().stdout("9000\n");
    // It builds no table of rules by rules, and is not charged for one.
    find(&scratch, "pattern text --engine krs")
        .success()
        .stdout("9000\n");
    scratch.write("large", noise(9_000_000, 6));
    let run = find(&scratch, "pattern large --engine krs");
    says(run.code(2).stdout(""), &["large", "512 MiB", "auto"]);
}

#[test]
fn damage_is_reported_and_costs_only_its_block() {
    let scratch = Scratch::new();
    let (mark, part) = (
        b"<<a mark that is longer than the scanned piece>>".as_slice(),
        log(150, 6),
    );
    let text = [mark, &part, &log(150, 7), &log(150, 8), mark].concat();
    scratch.archive("mark", mark, &[]);
    scratch.archive("text", &text, &["--block-size", "4K"]);
    let intact = scratch.read("text");
    for place in (40..60)
        .step_by(4)
        .map(|percent| intact.len() * percent / 100)
    {
        let mut damaged = intact.clone();
        damaged[place] ^= 0x10;
        scratch.write("damaged", damaged);
        for engine in COUNTING {
            let run = find(&scratch, &format!("mark damaged --engine {engine}"));
            says(
                run.code(2).stdout(offsets(&text, mark)),
                &["damaged: ", "lost"],
            );
        }
        says(
            find(&scratch, "damaged text").code(2).stdout(""),
            &["damaged: "],
        );
        says(
            scratch
                .cslp(&["periods", "damaged"])
                .assert()
                .code(1)
                .stdout(""),
            &["damaged: "],
        );
    }
    scratch.write("cut", &intact[..intact.len() / 2]);
    says(find(&scratch, "mark cut").code(2).stdout("0\n"), &["cut: "]);
}
