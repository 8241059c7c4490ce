//! The second decoder reads what cslp writes today.

use super::decode;
use crate::support::{METHODS, Scratch, log, noise};

/// Returns the codecs that the archive has.
fn round_trip(text: &[u8], options: &[&str]) -> Vec<usize> {
    let scratch = Scratch::new();
    scratch.archive("a", text, options);
    let (decoded, codecs) = decode(&scratch.read("a"));
    assert!(decoded == text, "{options:?}");
    codecs
}

#[test]
fn every_method_with_raw_blocks_runs_and_long_lines() {
    let runs = [vec![0; 30_000], b"the same line\n".repeat(3_000)].concat();
    let text = [log(2_000, 1), noise(50_000, 1), runs, log(300, 2)].concat();
    for (method, codec) in METHODS.into_iter().zip([10, 2, 3, 4]) {
        let codecs = round_trip(&text, &["-m", method, "--block-size", "20K"]);
        assert!(codecs.contains(&codec) && codecs.contains(&0), "{method}");
        assert!(round_trip(b"", &["-m", method]).is_empty());
    }
}

#[test]
fn exact_repair_lzss_and_bpe() {
    let runs = [vec![0; 30_000], b"the same line\n".repeat(3_000)].concat();
    let text = [log(3_000, 1), runs, log(300, 2)].concat();
    for (method, codec) in [("repair-exact", 1), ("lzss", 8), ("bpe", 9)] {
        assert_eq!(round_trip(&text, &["-m", method]), [codec]);
        assert_eq!(round_trip(&noise(5_000, 1), &["-m", method]), [0]);
        assert!(round_trip(b"", &["-m", method]).is_empty());
    }
}

#[test]
fn blocks_with_full_dictionaries() {
    let text: Vec<u8> = noise(500_000, 2)
        .iter()
        .map(|byte| b'a' + byte % 16)
        .collect();
    for (method, codec) in METHODS.into_iter().zip(1..) {
        assert!(round_trip(&text, &["-m", method]).contains(&codec));
    }
}

#[test]
fn joined_frames_and_an_archive_in_an_archive() {
    let (scratch, text) = (Scratch::new(), noise(2_000, 3));
    scratch.archive("a", &text, &[]);
    assert_eq!(decode(&scratch.read("a").repeat(2)).0, text.repeat(2));
    assert_eq!(round_trip(&scratch.read("a"), &[]), [0]);
}

#[test]
fn every_kind_of_general_rule() {
    let scratch = Scratch::new();
    let notation =
        "E = \"\"\nA = \"ab\\n\" E\nB = A ^ 300\nC = B drop-last 2\nD = C drop-first 1\n";
    scratch.write(
        "g",
        format!("{notation}text = D \"!\"\n---\ntext = \"\"\n---\nF = \"x\" ^ 2"),
    );
    scratch.output(&["import", "g", "-o", "a"]);
    let (text, codecs) = decode(&scratch.read("a"));
    assert_eq!(text, [&b"ab\n".repeat(300)[1..898], b"!xx"].concat());
    assert!(codecs.iter().all(|&codec| codec == 5));
}

#[test]
fn the_example_in_the_document_is_what_cslp_writes() {
    let example = include_str!("../../../docs/format.md")
        .rsplit("```")
        .nth(1)
        .unwrap();
    let columns = example
        .lines()
        .skip(1)
        .flat_map(|line| line[..24].split_whitespace());
    let archive: Vec<u8> = columns
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect();
    assert_eq!(decode(&archive).0, b"hi\n");
    Scratch::new()
        .cslp(&["compress"])
        .write_stdin("hi\n")
        .assert()
        .stdout(archive);
}

#[test]
fn pairs_with_32_bit_ids() {
    let letter = |&byte: &u8| {
        if byte.is_ascii_digit() {
            byte - b'0' + b'k'
        } else {
            byte
        }
    };
    let lines: Vec<u8> = log(30_000, 4).iter().map(letter).collect();
    let (scratch, text) = (Scratch::new(), lines.repeat(2));
    scratch.archive("a", &text, &["-m", "repair-exact"]);
    assert!(scratch.info("a")["rules"].as_u64() > Some(1 << 16));
    assert!(decode(&scratch.read("a")).0 == text);
}
