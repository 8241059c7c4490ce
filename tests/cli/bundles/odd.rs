//! Rare bundles: each is searched as GNU tar or unzip extracts it, or gets a message.

use super::{entry, file, gives_tree, has_tools, out};
use crate::support::{Scratch, log, noise, says};

fn attributes(records: &[(&str, &str)]) -> Vec<u8> {
    let record = |(key, value): &(&str, &str)| {
        let rest = format!(" {key}={value}\n");
        let mut lengths = rest.len()..;
        let length = lengths.find(|length| length.to_string().len() + rest.len() == *length);
        format!("{}{rest}", length.unwrap())
    };
    let data = String::from_iter(records.iter().map(record));
    entry(b'x', "attributes", "", data.len(), data.as_bytes())
}

#[test]
fn odd_headers_are_read_as_gnu_tar_reads_them() {
    if !has_tools(&["tar", "grep", "gzip"]) {
        return;
    }
    let mut signed = file("größe", "x signed\n");
    signed[148..156].fill(b' ');
    let sum: i32 = signed[..512]
        .iter()
        .map(|&byte| i32::from(byte as i8))
        .sum();
    signed[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    let named = |records| [attributes(records), file("short", "x named\n")].concat();
    for (what, odd) in [
        ("folder", entry(b'5', "folder", "", 1024, b"")),
        ("folder by its name", entry(b'0', "folder/", "", 1024, b"")),
        ("hard link", entry(b'1', "link", "first", 1024, b"")),
        ("symbolic link", entry(b'2', "link", "first", 1024, b"")),
        ("pipe", entry(b'6', "pipe", "", 1024, b"")),
        ("unknown type", entry(b'Q', "odd", "", 6, b"x odd\n")),
        ("signed checksum", signed),
        ("newline", named(&[("path", "two\nlines")])),
        (
            "empty line",
            named(&[("comment", "a\n\nb"), ("path", "real")]),
        ),
        (
            "size",
            [
                attributes(&[("size", "6")]),
                entry(b'0', "sized", "", 0, b"x big\n"),
            ]
            .concat(),
        ),
    ] {
        let scratch = Scratch::new();
        let rest = [
            file("next", "x next\n"),
            file("last", "x last\n"),
            vec![0; 1024],
        ];
        scratch.write(
            "b",
            [file("first", "x first\n"), odd, rest.concat()].concat(),
        );
        out(&scratch, "mkdir theirs; tar -xf b -C theirs");
        gives_tree(&scratch, "theirs", what);
    }
}

#[test]
fn a_hard_link_has_its_targets_lines_or_a_message() {
    let (scratch, large) = (Scratch::new(), log(30_000, 1));
    let large = [&large[..], b"x large\n"].concat();
    let entries = [
        entry(b'0', "large", "", large.len(), &large),
        file("small", "x small\n"),
        entry(b'2', "soft", "small", 0, b""),
        entry(b'1', "1.log", "small", 0, b""),
        entry(b'1', "2.log", "large", 0, b""),
        entry(b'1', "3.log", "./1.log", 0, b""),
        entry(b'1', "4.log", "soft", 0, b""),
    ];
    scratch.write("b", entries.concat());
    let grep = "cslp grep --members --include '*.log' -h x";
    for make in [
        "cp b c",
        "cslp compress -m lzw <b >c",
        "cslp compress --flush-interval 1m -m lzw <b | cat >c",
    ] {
        let found = out(
            &scratch,
            &format!("cat b | {}; {grep} c", make.replace("<b", "")),
        );
        assert_eq!(found, "x small\nx large\nx small\n", "{make}");
    }
    let piped = scratch.shell(&format!("cat b | {grep}")).assert().code(2);
    says(
        piped.stdout("x small\nx small\n"),
        &["{2.log}: it is a hard link"],
    );
    scratch.write("b", entries[3..4].concat());
    let lacking = scratch.grep("--members x b").code(2);
    says(lacking, &["b{1.log}: it is a hard link to small, which"]);
}

#[test]
fn a_later_volume_is_searched_and_said_to_be_one() {
    if !has_tools(&["tar"]) {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("a", [&log(300, 1)[..], b"x end\n"].concat());
    scratch.write("z", "x z\n");
    out(&scratch, "tar -M -L 10 -cf 1 -f 2 -f 3 -f 4 a z");
    says(scratch.grep("--members x 1").code(2), &["cut short"]);
    let later = scratch.grep("--members -h x 2").code(2);
    says(
        later.stdout("x end\nx z\n"),
        &["2: it is a later volume of tar -M"],
    );
}

#[test]
fn the_parts_of_a_split_zip_get_a_message() {
    if !has_tools(&["zip"]) {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("a", noise(150_000, 1));
    out(&scratch, "echo x >z; zip -q -s 64k s.zip a z");
    for part in ["s.z01", "s.zip"] {
        for script in ["cslp grep --members -a nothing", "cslp info --members"] {
            let run = scratch
                .shell(&format!("{script} {part}"))
                .assert()
                .failure();
            says(run, &["one part of a split zip"]);
        }
    }
}

#[test]
fn lz4_with_empty_blocks_and_long_skippable_frames() {
    let scratch = Scratch::new();
    let stored = |text: &[u8]| [&(text.len() as u32 | 1 << 31).to_le_bytes(), text].concat();
    let packed_nothing = b"\x01\0\0\0\0".to_vec();
    let blocks = [
        stored(b""),
        stored(b"x one\n"),
        packed_nothing,
        stored(b""),
        stored(b"x two\n"),
        stored(b""),
    ];
    let frame = [
        &b"\x04\x22\x4D\x18\x60\x40\x82"[..],
        &blocks.concat(),
        &[0; 4],
    ]
    .concat();
    let skippable = |size: usize| {
        [
            &b"\x50\x2A\x4D\x18"[..],
            &(size as u32).to_le_bytes(),
            &vec![7; size],
        ]
        .concat()
    };
    for skipped in [vec![], skippable(9), skippable(3 << 20)] {
        scratch.write("a", [&skipped[..], &frame, &frame].concat());
        let peers = [
            "cslp cat a",
            "cat a | cslp grep x",
            "cslp grep --members x a",
        ];
        for script in peers
            .into_iter()
            .chain(has_tools(&["lz4"]).then_some("lz4 -dc <a"))
        {
            assert_eq!(
                out(&scratch, script),
                "x one\nx two\n".repeat(2),
                "{script}"
            );
        }
    }
    scratch.write("cut", &frame[..frame.len() - 4]);
    says(scratch.grep("x cut").code(2), &["cut short"]);
}
