//! The methods other than the default, and `.Z` files from the installed `compress`.

use crate::support::{Scratch, has_tool, log, noise, says};

/// Changes its character twice, so that dictionaries fill, go stale and are given up.
fn changing_text() -> Vec<u8> {
    let hex = noise(150_000, 2)
        .into_iter()
        .map(|byte| format!("{byte:x}"));
    let hex = hex.collect::<String>().replace("ff", "\n");
    [
        log(9000, 1),
        hex.into_bytes(),
        log(9000, 3).to_ascii_uppercase(),
    ]
    .concat()
}

/// The status is not checked: `compress` exits with 2 if the file did not shrink.
fn dot_z(scratch: &Scratch, text: &[u8], bits: u32) -> Vec<u8> {
    let mut compress = scratch.tool("compress", &["-c", &format!("-b{bits}")]);
    let stream = compress.write_stdin(text).output().unwrap().stdout;
    scratch.write("a.Z", &stream);
    stream
}

fn lines_with(text: &[u8], word: &str) -> Vec<u8> {
    let lines = text.split_inclusive(|&byte| byte == b'\n').zip(1..);
    let lines = lines.map(|(line, number)| (String::from_utf8_lossy(line), number));
    let selected = lines.filter(|(line, _)| line.contains(word));
    selected
        .flat_map(|(line, number)| format!("{number}:{line}").into_bytes())
        .collect()
}

#[test]
fn each_method_gives_its_class_and_the_same_text_and_matches() {
    let (scratch, text) = (Scratch::new(), changing_text());
    for (method, class) in [
        ("sequitur", "regular"),
        ("lzw", "simple"),
        ("lz78", "simple"),
        ("repair-exact", "regular"),
        ("lzss", "general"),
        ("bpe", "regular"),
    ] {
        scratch.archive("a.cslp", &text, &["-m", method]);
        let info = scratch.info("a.cslp");
        assert_eq!(
            (&info["method"], &info["class"]),
            (&method.into(), &class.into())
        );
        assert!(
            scratch.read("a.cslp").len() < text.len() * 2 / 3,
            "{method}"
        );
        assert!(scratch.output(&["cat", "a.cslp"]) == text, "{method}");
        let found = scratch.output(&["grep", "-n", "0.7 CACHE", "a.cslp"]);
        assert!(found == lines_with(&text, "0.7 CACHE"), "{method}");
    }
}

#[test]
fn exact_repair_finds_the_smallest_grammar_of_a_fibonacci_word() {
    let (mut older, mut word) = (b"b".to_vec(), b"a".to_vec());
    while word.len() < 46_368 {
        (word, older) = ([&word[..], &older].concat(), word);
    }
    let scratch = Scratch::new();
    scratch.archive("a.cslp", &word, &["-m", "repair-exact"]);
    let info = scratch.info("a.cslp");
    let shape = ["plain_bytes", "rules", "sequence"].map(|key| info[key].as_u64().unwrap());
    assert_eq!(shape, [46_368, 20, 3]);
}

#[test]
fn the_truncations_of_lzss_are_exported_and_imported() {
    let (scratch, text) = (Scratch::new(), [log(500, 1), b"ha".repeat(99)].concat());
    scratch.archive("a.cslp", &text, &["-m", "lzss"]);
    let notation = String::from_utf8(scratch.output(&["export", "a.cslp"])).unwrap();
    assert!(
        ["drop-first", "drop-last", "^"]
            .iter()
            .all(|word| notation.contains(word))
    );
    scratch.write("rules", notation);
    scratch.output(&["import", "rules", "-o", "b.cslp"]);
    assert!(scratch.output(&["cat", "b.cslp"]) == text);
}

#[test]
fn lzw_is_within_a_tenth_of_the_size_from_compress() {
    if !has_tool("compress") {
        return;
    }
    let scratch = Scratch::new();
    for text in [log(40_000, 1), changing_text()] {
        scratch.archive("a.cslp", &text, &["-m", "lzw"]);
        let filters = scratch.info("a.cslp")["filter_bytes"].as_u64().unwrap() as usize;
        assert!(
            (scratch.read("a.cslp").len() - filters) * 10 <= dot_z(&scratch, &text, 16).len() * 11
        );
    }
}

#[test]
fn files_from_compress_are_read_and_searched_at_every_width() {
    if !has_tool("compress") {
        return;
    }
    let (scratch, text) = (Scratch::new(), changing_text());
    for bits in 10..=16 {
        let stream = dot_z(&scratch, &text, bits);
        assert!(scratch.output(&["cat", "a.Z"]) == text, "{bits} bits");
        let mut piped = scratch.cslp(&["grep", "-n", "0.7 CACHE"]);
        piped
            .write_stdin(stream)
            .assert()
            .success()
            .stdout(lines_with(&text, "0.7 CACHE"));
    }
    says(
        scratch
            .cslp(&["grep", "-c", "--stats", "WARN", "a.Z"])
            .assert()
            .success(),
        &["bytes expanded: 0\n"],
    );
    assert_eq!(scratch.info("a.Z")["class"], "simple");
    for text in [&b""[..], b"a", &noise(200_000, 1), &vec![0; 9 << 20]] {
        dot_z(&scratch, text, 16);
        assert!(scratch.output(&["cat", "a.Z"]) == text);
    }
}

/// Some versions of `compress` lose bits at this width, and cannot read their own output.
#[test]
fn a_nine_bit_file_gives_its_text_or_a_true_prefix_and_an_error() {
    if !has_tool("compress") {
        return;
    }
    let (scratch, mut whole) = (Scratch::new(), 0);
    for seed in 0..30 {
        let text = log(10 + 5 * seed as usize, seed);
        dot_z(&scratch, &text, 9);
        let run = scratch.cslp(&["cat", "a.Z"]).assert();
        assert!(text.starts_with(&run.get_output().stdout));
        if run.get_output().stdout == text {
            run.success();
            whole += 1;
        } else {
            says(run.code(1), &["a.Z: ", "compress -b9"]);
        }
    }
    assert!(whole > 0);
}

#[test]
fn a_cut_or_damaged_file_gives_the_matches_before_and_a_message() {
    let scratch = Scratch::new();
    let stream = |codes: &[u128]| {
        let bits = codes.iter().rev().fold(0, |bits, code| bits << 9 | code);
        [
            &[0x1f, 0x9d, 0x90],
            &bits.to_le_bytes()[..(codes.len() * 9).div_ceil(8)],
        ]
        .concat()
    };
    // "ok\n" three times and "o"; then a code that is not defined yet.
    let codes = [111, 107, 10, 257, 259, 258, 111, 107, 400];
    scratch.write("bad.Z", stream(&codes));
    scratch.write("cut.Z", &stream(&codes)[..13]);
    for (file, cause) in [("bad.Z", "damaged at byte 12"), ("cut.Z", "cut short")] {
        let run = says(
            scratch.cslp(&["grep", "ok", file]).assert().code(2),
            &[file, cause],
        );
        assert!(run.get_output().stdout.starts_with(b"ok\nok\nok\n"));
        says(
            scratch.cslp(&["test", file]).assert().code(1),
            &[file, cause],
        );
    }
}
