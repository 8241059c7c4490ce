//! Archives of format version 1, which every later release must open whole and search correctly.
//! They are never regenerated: a new codec gets a new file, and a new row here.

use std::fs;
use std::path::{Path, PathBuf};

use crate::second_decoder;
use crate::support::Scratch;

/// The file, the codecs of its blocks, and the length and XXH3 of its text.
const ARCHIVES: [(&str, &[usize], usize, u64); 23] = [
    ("empty.cslp", &[], 0, 0x2d06800538d394c2),
    ("raw.cslp", &[0], 5, 0xd622cc9e6dd670b8),
    ("raw-masked.cslp", &[0], 8253, 0x2de41f910fc4bcf1),
    ("repair.cslp", &[1], 29872, 0x276a5ebc9ab29a8a),
    ("repair-pages.cslp", &[1], 149289, 0xc665d0bd739fd741),
    ("repair-runs.cslp", &[1], 200036, 0x7738a4b1dde7362a),
    ("repair-wide.cslp", &[1], 1350000, 0xd32bc31e35b77fc1),
    ("sequitur.cslp", &[2], 29872, 0x276a5ebc9ab29a8a),
    ("lzw.cslp", &[3], 29872, 0x276a5ebc9ab29a8a),
    ("lz78.cslp", &[4], 29872, 0x276a5ebc9ab29a8a),
    ("repair-exact.cslp", &[1], 29872, 0x276a5ebc9ab29a8a),
    ("lzss.cslp", &[8], 29872, 0x276a5ebc9ab29a8a),
    ("lzss-runs.cslp", &[8], 200036, 0x7738a4b1dde7362a),
    ("bpe.cslp", &[9], 29872, 0x276a5ebc9ab29a8a),
    ("columns.cslp", &[6], 187330, 0xc47476da053f23dd),
    ("columns-best.cslp", &[6], 161064, 0x3dd96442da5cb299),
    ("columns-words.cslp", &[10], 185425, 0x9d5f7a3755c6756b),
    ("columns-words-best.cslp", &[10], 185425, 0x9d5f7a3755c6756b),
    ("summaries.cslp", &[3], 78720, 0xd63ff22699bec124),
    ("times.cslp", &[3], 8077, 0x2ae0f4fba3bc8749),
    ("roster.cslp", &[3], 38400, 0x7664cd0e8ff1f8a4),
    ("general.cslp", &[5], 7202, 0x89edf24db69141d7),
    ("joined.cslp", &[0, 4, 5], 37079, 0xa038a22b5d24a3e0),
];

fn golden(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("testdata/golden")
        .join(name)
}

#[test]
fn every_golden_archive_opens_whole() {
    let scratch = Scratch::new();
    for (name, codecs, length, checksum) in ARCHIVES {
        let archive = fs::read(golden(name)).unwrap();
        scratch.write(name, &archive);
        let text = scratch.output(&["decompress", "-c", name]);
        assert_eq!(
            (text.len(), twox_hash::XxHash3_64::oneshot(&text)),
            (length, checksum),
            "{name}"
        );
        scratch.output(&["test", name]);
        let (second_text, mut used) = second_decoder::decode(&archive);
        used.dedup();
        assert!(second_text == text, "{name}");
        assert_eq!(used, codecs, "{name}");
        let middle = format!("{}:{}", length / 3, length / 2);
        assert!(
            scratch.output(&["cat", "--bytes", &middle, name]) == text[length / 3..length / 2],
            "{name}"
        );
    }
}

#[test]
fn every_engine_searches_every_golden_archive() {
    let scratch = Scratch::new();
    for (name, ..) in ARCHIVES {
        scratch.write(name, fs::read(golden(name)).unwrap());
        let (text, _) = second_decoder::decode(&scratch.read(name));
        let (mut expected, mut offset) = (Vec::new(), 0);
        for (line, number) in text.split_inclusive(|&byte| byte == b'\n').zip(1..) {
            if line.windows(2).any(|pair| pair == b"db") {
                expected.extend(format!("{number}:{offset}:").bytes());
                expected.extend(line.strip_suffix(b"\n").unwrap_or(line).iter().chain(b"\n"));
            }
            offset += line.len();
        }
        assert!(text.is_empty() || !expected.is_empty(), "{name}");
        for engine in ["auto", "classes", "ac", "bm", "expand"] {
            let run = scratch
                .cslp(&["grep", "-anb", "--engine", engine, "db", name])
                .output()
                .unwrap();
            assert!(
                run.stdout == expected && run.stderr.is_empty(),
                "{name}, {engine}"
            );
        }
    }
}

#[test]
fn the_golden_archives_of_columns_use_every_feature_of_their_payload() {
    second_decoder::take_features();
    for name in ["columns.cslp", "columns-best.cslp"] {
        second_decoder::decode(&fs::read(golden(name)).unwrap());
    }
    assert_eq!(
        Vec::from_iter(second_decoder::take_features()).join(", "),
        "addend, anchor 0, anchor 1, anchor 2, anchor 3 and up, copy, dense code, echo, \
         hidden digit, list of numbers, lower-case id, optional digit, several pages, upper-case id"
    );
    for name in ["columns-words.cslp", "columns-words-best.cslp"] {
        second_decoder::decode(&fs::read(golden(name)).unwrap());
    }
    let features = second_decoder::take_features();
    for feature in [
        "copying again",
        "lanes",
        "ranges",
        "second dense code",
        "words of one length",
        "words of several lengths",
    ] {
        assert!(features.contains(feature), "{feature}");
    }
}

#[test]
fn the_golden_archive_of_times_has_every_feature_of_a_range_and_keeps_its_year() {
    let (scratch, archive) = (Scratch::new(), fs::read(golden("times.cslp")).unwrap());
    let summaries =
        second_decoder::summaries::summaries(&archive, &second_decoder::decode(&archive).0);
    let features = Vec::from_iter(summaries.iter().map(|it| it.features.join(", "))).join("; ");
    for feature in [
        "no year",
        "year and offset",
        "name IST",
        "offset -210",
        "1 clocks, 1 uptimes, not 1: time",
        "too mixed",
    ] {
        assert!(features.contains(feature), "{feature} is not in {features}");
    }
    assert_eq!(summaries[0].source_date, 1_641_340_800);
    scratch.write("a", archive);
    scratch
        .grep("-s --time-zone UTC --since '2021-12-31 23:07' --until +1m gate a")
        .stdout("Dec 31 23:07:00 gate db[7]: flushed\n");
}

#[test]
fn the_golden_roster_has_every_kind_of_member_and_finds_each() {
    let (scratch, archive) = (Scratch::new(), fs::read(golden("roster.cslp")).unwrap());
    second_decoder::take_features();
    let members = second_decoder::roster::members(&archive);
    assert_eq!(
        Vec::from_iter(second_decoder::take_features()).join(", "),
        "linked member, other member, sparse member, stated lead, text member"
    );
    scratch.write("a", archive);
    let counts = members
        .iter()
        .zip([1, 20, 0, 1, 3, 20, 1])
        .map(|(member, count)| {
            assert_eq!(member.time, 1_646_784_000);
            format!("a{{{}}}:{count}\n", String::from_utf8_lossy(&member.name))
        });
    scratch
        .grep("--members -c db a")
        .stdout(String::from_iter(counts));
    assert!(scratch.output(&["cat", "a{logs/app.log}"]) == members[0].bytes);
}

#[test]
fn all_golden_archives_open_joined_between_those_of_columns() {
    let scratch = Scratch::new();
    let names = ARCHIVES.map(|(name, ..)| name);
    let names = [&["columns-best.cslp"], &names[..], &["columns.cslp"]].concat();
    let archives = names
        .into_iter()
        .flat_map(|name| fs::read(golden(name)).unwrap());
    scratch.write("joined", Vec::from_iter(archives));
    let (text, _) = second_decoder::decode(&scratch.read("joined"));
    assert!(scratch.output(&["decompress", "-c", "joined"]) == text);
    scratch.output(&["test", "joined"]);
    scratch.write("text", &text);
    for pattern in ["db", "took 1[0-9] ms", ":1"] {
        let [found, expected] =
            ["joined", "text"].map(|file| scratch.output(&["grep", "-anb", pattern, file]));
        assert!(found == expected, "{pattern}");
    }
}

/// `("a db line\n" ^ 2^200) drop-first 2`, then `"end"`.
#[test]
fn the_golden_archive_of_an_astronomic_text_opens() {
    const LINES: &str = "1606938044258990275541962092341162602522202993782792835301376";
    let scratch = Scratch::new();
    scratch.write("huge", fs::read(golden("astronomic.cslp")).unwrap());
    scratch.output(&["test", "huge"]);
    assert_eq!(
        scratch.output(&["grep", "-c", "db", "huge"]),
        format!("{LINES}\n").as_bytes()
    );
    assert_eq!(
        scratch.output(&["cat", "--bytes", ":12", "huge"]),
        b"db line\na db"
    );
    assert_eq!(
        scratch.output(&["cat", "--lines", &format!("{LINES}:"), "huge"]),
        b"a db line\nend"
    );
}

#[test]
fn no_golden_archive_is_left_untested() {
    assert_eq!(
        fs::read_dir(golden("")).unwrap().count(),
        ARCHIVES.len() + 1
    );
}
