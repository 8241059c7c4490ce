//! The notation: what it means, how it may be saved, and what each mistake is called.

use super::{Error, Parser, Writer};
use crate::collage::Collage;
use crate::collage::random::{self, naive_text};

fn text_of(file: &[u8]) -> Result<Vec<u8>, Error> {
    let texts = Parser::new(file)?.map(|system| Ok(naive_text(&system?.collage)));
    Ok(texts.collect::<Result<Vec<_>, Error>>()?.concat())
}

#[test]
fn every_form_has_its_meaning() {
    for (notation, text) in [
        (
            r#"A = "\n\r\t\\\"\x00\xfF#é""#,
            &b"\n\r\t\\\"\0\xff#\xc3\xa9"[..],
        ),
        ("A=\"ab\"^3#three\n\n  B = A drop-last 2", b"abab"),
        (
            "A = \"abc\"\nB = A drop-first 1\ntext = B \"-\" A\nC = A",
            b"bc-abc",
        ),
        ("A = \"x\"\nB = \"y\"\nC = A", b"x"),
        ("1 = \"ab\"\n_2 = 1 \"\" 1 \"c\"", b"ababc"),
        (
            "twelve_bytes = \"a\"\ntwelve_bytes_ = \"b\"\ntext = twelve_bytes_ twelve_bytes",
            b"ba",
        ),
        ("text = \"ab\" ^ 2", b"abab"),
        ("A = \"ab\" ^ 0\nB = \"ab\" drop-first 2\ntext = A B", b""),
        ("text = \"\"", b""),
        (
            "---\nA = \"a\"\n--- # next\nA = \"b\"\ntext = A A\n---\n",
            b"abb",
        ),
    ] {
        assert_eq!(text_of(notation.as_bytes()).unwrap(), text, "{notation}");
    }
}

#[test]
fn line_ends_marks_and_utf16_change_nothing() {
    let plain = "# café\nA = \"né😀\"\nB = A\u{a0}^ 2\n";
    for line_end in ["\n", "\r\n", "\r"] {
        let marked = format!("\u{feff}{}", plain.replace('\n', line_end));
        let units = || marked.encode_utf16();
        for file in [
            marked.as_bytes()[3..].to_vec(),
            marked.as_bytes().to_vec(),
            units().flat_map(u16::to_le_bytes).collect(),
            units().flat_map(u16::to_be_bytes).collect(),
        ] {
            assert_eq!(text_of(&file).unwrap(), "né😀né😀".as_bytes());
        }
        let error = text_of(format!("{marked}C = D").as_bytes()).unwrap_err();
        assert!(error.to_string().starts_with("line 4: "), "{error}");
    }
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let huge = format!("B = A ^ {}", "9".repeat(9_900));
    let endless = format!("B = A ^ {}", "9".repeat(20_000));
    for (line, cause) in [
        (&b"B = C"[..], "`C` is not defined"),
        (b"B = B A", "`B` is not defined"),
        (b"A = \"x\"", "`A` is defined twice"),
        (b"B \"x\"", "expected `=` after `B`, found a string"),
        (b"B =", "expected a name or a string, found the end"),
        (b"B = ^ 2", "expected a name or a string, found `^`"),
        (b"B = A = A", "found `=`"),
        (b"my-name = A", "expected a name of letters"),
        (b"B = \"x", "no closing"),
        (b"B = \"\\q\"", "unknown escape `\\q`"),
        (b"B = \"\\x4\"", "two hexadecimal digits"),
        (
            b"B = A ^ -1",
            "expected a number in decimal digits, found `-1`",
        ),
        (b"B = A ^ 1e9", "expected a number"),
        (b"B = A ^ \"2\"", "expected a number"),
        (b"B = A ^ 1,000", "plain digits"),
        (b"B = A ^ 2 ^ 2", "one operation"),
        (b"B = A A ^ 2", "takes one name or string"),
        (b"B = A drop-middle 1", "neither a name nor an operation"),
        (
            b"B = A drop-last 3",
            "drops 3 bytes from a phrase of only 2",
        ),
        (b"B = text", "is the sequence"),
        (b"B = 'x'", "plain `\"` quotes"),
        (b"B = \"caf\xe9\"", "byte 0xe9 is not UTF-8"),
        (b"B\0 \0=\0", "UTF-16 with a byte-order mark"),
        (b"--- A", "expected the end of the line"),
        (huge.as_bytes(), "below 2^32768"),
        (endless.as_bytes(), "limit of 10000 characters"),
    ] {
        let file = [b"Z = \"z\"\n---\nA = \"ab\"\n", line, b"\ntext = A\n"].concat();
        let error = text_of(&file).unwrap_err().to_string();
        assert!(
            error.starts_with("line 4: ") && error.contains(cause),
            "{error}"
        );
    }
    let error = |file: &[u8]| text_of(file).unwrap_err().to_string();
    assert!(error(b"# nothing\n").contains("nothing is defined"));
    assert!(error(b"text = \"\"\ntext = \"\"").contains("line 2: `text` is defined twice"));
    assert!(error(b"\xff\xfeA\0=\0\"\0\x00\xd8\"\0").contains("broken UTF-16"));
}

fn written(systems: &[Collage]) -> String {
    let mut notation = Vec::new();
    let mut writer = Writer::new(&mut notation);
    systems
        .iter()
        .for_each(|system| writer.add(system).unwrap());
    writer.finish().unwrap();
    String::from_utf8(notation).unwrap()
}

#[test]
fn what_is_written_reads_back_rule_for_rule() {
    let every_byte: Vec<u8> = (0..=u8::MAX).collect();
    for seed in 0..300 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let systems =
            [&every_byte[..], b"\"\\'#", b"ab\n"].map(|bytes| random::collage(rng, bytes, 500));
        assert_eq!(Collage::parse(&written(&systems[..1])), systems[0]);
        let text: Vec<u8> = systems.iter().flat_map(naive_text).collect();
        assert_eq!(text_of(written(&systems).as_bytes()).unwrap(), text);
    }
}

#[test]
fn blocks_are_joined_into_one_system_unless_that_could_pass_a_limit() {
    let plain = Collage::parse("A = \"ab\" ^ 2\ntext = A \"c\"");
    assert_eq!(
        written(&[plain.clone(), plain.clone()]),
        "X1 = \"ab\"\nX2 = X1 ^ 2\nX3 = \"ab\"\nX4 = X3 ^ 2\ntext = X2 \"c\" X4 \"c\"\n"
    );
    let long = Collage::parse("A = \"a\" ^ 99999999999");
    assert_eq!(
        written(&[plain.clone(), long, plain])
            .matches("\n---\n")
            .count(),
        2
    );
}
