//! KMTSA's tables and short-cut pointers, on inputs that would take minutes without them.

use crate::compressed_patterns::import;
use crate::support::{Scratch, log, says};

#[test]
fn jump_does_not_walk_a_long_periodic_pattern() {
    let scratch = Scratch::new();
    let tokens = "A ".repeat(400_000);
    import(
        &scratch,
        "text",
        &format!("A = \"a\" ^ 100000\ntext = \"b\" {tokens} \"b\"\n"),
    );
    let run = "a".repeat(50_000);
    for engine in ["ac", "bm"] {
        for (pattern, offset) in [
            (format!("{run}b"), 39_999_950_001u64),
            (format!("b{run}"), 0),
        ] {
            let grep = [
                "grep", "-F", "--stats", "--engine", engine, &pattern, "text",
            ];
            let listed = scratch.cslp(&grep).arg("--occurrences").assert();
            let listed = listed.stdout(format!("{offset}:{pattern}\n"));
            // Each engine has long walks where it reads the run first.
            if (engine == "ac") == pattern.starts_with('a') {
                says(listed, &["jump: walk, tables\n"]);
            }
            scratch.cslp(&grep).arg("-c").assert().stdout("1\n");
        }
        let count = scratch.output(&[
            "grep",
            "-Fc",
            "--occurrences",
            "--engine",
            engine,
            &run,
            "text",
        ]);
        assert_eq!(count, b"39999950001\n");
    }
}

#[test]
fn jump_does_not_follow_a_long_chain_of_failure_links() {
    let scratch = Scratch::new();
    let tokens = "A \"-\" ".repeat(1_000_000);
    import(
        &scratch,
        "text",
        &format!("A = \"a\" ^ 100000\ntext = {tokens}\n"),
    );
    // Many distinct bytes leave few states with a full row.
    let alphabet: String = ('A'..='z').collect();
    scratch.write(
        "patterns",
        format!("{}b\n{alphabet}\n", "a".repeat(100_000)),
    );
    let mut grep = scratch.cslp(&[
        "grep", "-Fc", "--stats", "--engine", "ac", "-f", "patterns", "text",
    ]);
    says(
        grep.assert().code(1).stdout("0\n"),
        &["jump: walk, tables\n"],
    );
}

#[test]
fn the_token_engines_count_text_that_is_unpacked_for_them() {
    let (scratch, text) = (Scratch::new(), log(300, 1));
    scratch.archive("archive", &text, &["-m", "lzw"]);
    scratch.write("packed", zstd::encode_all(&text[..], 1).unwrap());
    for engine in ["classes", "ac", "bm"] {
        for (file, expanded) in [("archive", 0), ("packed", text.len())] {
            for mode in ["-c", "--occurrences"] {
                let mut grep = scratch.cslp(&[
                    "grep", "-F", mode, "--stats", "--engine", engine, "WARN", file,
                ]);
                says(
                    grep.assert().success(),
                    &[&format!("bytes expanded: {expanded}\n")],
                );
            }
        }
    }
}

#[test]
fn output_does_not_descend_a_tall_grammar() {
    const HEIGHT: usize = 100_000;
    let scratch = Scratch::new();
    let rules: String = (1..=HEIGHT)
        .map(|i| format!("X{i} = X{} \"a\"\n", i - 1))
        .collect();
    let tokens = format!("X{HEIGHT} ").repeat(HEIGHT);
    import(
        &scratch,
        "text",
        &format!("X0 = \"b\"\n{rules}text = {tokens}\n"),
    );
    let expected: String = (0..HEIGHT)
        .map(|i| format!("{}:b\n", i * (HEIGHT + 1)))
        .collect();
    for engine in ["auto", "ac", "bm"] {
        let listed = scratch.output(&[
            "grep",
            "-F",
            "--occurrences",
            "--engine",
            engine,
            "b",
            "text",
        ]);
        assert!(listed == expected.as_bytes(), "{engine}");
    }
}

#[test]
fn stats_say_whether_the_tables_or_the_walk_ran() {
    let scratch = Scratch::new();
    scratch.archive("text", log(2000, 1), &["-m", "lzw"]);
    let ids: String = (0..1000).map(|id| format!("in {id} ms\n")).collect();
    scratch.write("ids", ids);
    for engine in ["ac", "bm"] {
        for (patterns, way) in [(["-e", "cache miss"], "tables"), (["-f", "ids"], "walk")] {
            let mut grep = scratch.cslp(&["grep", "-Fc", "--stats", "--engine", engine, "text"]);
            says(
                grep.args(patterns).assert().success(),
                &[&format!("jump: {way}\n")],
            );
        }
    }
}

/// Of each phrase, the last seven bytes are in the pattern and the whole is not.
#[test]
fn boyer_moore_shifts_by_all_that_it_has_read() {
    let scratch = Scratch::new();
    import(
        &scratch,
        "text",
        &format!("A = \"xaaaaaaa\"\ntext = {}\n", "A ".repeat(50_000)),
    );
    let pattern = "a".repeat(200);
    let run = scratch
        .cslp(&[
            "grep",
            "-Fc",
            "--occurrences",
            "--stats",
            "--engine",
            "bm",
            &pattern,
            "text",
        ])
        .output()
        .unwrap();
    let stats = String::from_utf8(run.stderr).unwrap();
    let visited = stats
        .lines()
        .find_map(|line| line.strip_prefix("tokens visited: "));
    assert!(
        visited.unwrap().parse::<usize>().unwrap() < 10_000,
        "{stats}"
    );
}
