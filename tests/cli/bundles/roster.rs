//! An archive of a tar stream knows where its members lie: same answers, less work, and no trust.

use fastrand::Rng;

use super::{entry, has_tools, lines_of_tree, out, sorted, tar};
use crate::grep::gzip;
use crate::second_decoder::roster::{forge, members};
use crate::support::{Scratch, log, noise, says};

fn stamped(lines: usize, random: &mut Rng) -> Vec<u8> {
    let text = String::from_utf8(log(lines, random.u64(..))).unwrap();
    let mut stamp = |line: &str| match random.usize(..12) {
        0 => "\n".to_owned(),
        1 => format!("  at x{}\n", random.u8(..)),
        _ => format!("Mar 18 10:{:02}:00 {}\n", random.u8(..60), &line[8..]),
    };
    String::from_iter(text.lines().map(&mut stamp)).into_bytes()
}

/// Members of all natures and sizes, with names that match patterns too.
fn random_tar(random: &mut Rng) -> Vec<u8> {
    let mut bytes = Vec::new();
    for number in 0..40 {
        let lines = [0, 1, 1, 2, 5, 30, 30, 600][random.usize(..8)];
        let mut text = stamped(lines, random);
        match random.usize(..14) {
            0..4 => text.truncate(text.len().saturating_sub(random.usize(1..9))),
            4 => text.truncate(text.len() / 512 * 512),
            5 => text = gzip(&text),
            6 => text.extend(b"ERROR \0 binary\n"),
            7 => text = [&b"\xEF\xBB\xBF"[..], &text].concat(),
            8 => text.extend(b"ERROR long ".repeat(900)),
            _ => {}
        }
        let name = format!(
            "{}{number}.log",
            ["d/", "d/ERROR", "e/WARN\nms"][random.usize(..3)]
        );
        bytes.extend(entry(b'0', &name, "", text.len(), &text));
        if random.usize(..9) == 0 {
            bytes.extend(entry(b'5', "folder/", "", 0, b""));
            bytes.extend(entry(b'1', &format!("link{number}"), &name, 0, b""));
        }
    }
    bytes.resize(bytes.len() + [0, 1024][random.usize(..2)], 0);
    bytes
}

const COMMANDS: [&str; 30] = [
    "grep -n ERROR",
    "grep -c ERROR",
    "grep -nb -m2 -w ms",
    "grep -c -m3 INFO",
    "grep -l 'disk.*4[0-9][0-9]'",
    "grep -L WARN",
    "grep -n '^Mar.*ERROR'",
    "grep -nb 'ms$'",
    "grep -cx ''",
    "grep -c ''",
    "grep -nv INFO",
    "grep -cv e",
    "grep -nob 'in [0-9]*'",
    "grep -n -A0 WARN",
    "grep -n -C2 'ERROR.*slow'",
    "grep -nP '(?<!\\d)1\\d ms'",
    "grep -n ERROR --andnot ustar --and cache",
    "grep -c ustar",
    "grep -nF --max-errors 1 -e 'ERRORS 10'",
    "grep -n --tail 2 DEBUG",
    "grep -n --records 'at x1'",
    "grep -n --since '1969-03-18 10:10' --until '1969-03-18 10:20' ERROR",
    "grep -n --merge --include '*1*' reset",
    "grep -n --where '_number<9' --fields _file,_number,4 o",
    "grep -cz ERROR",
    "grep --occurrences -F ERROR",
    "count --by _file -e WARN",
    "count --by _file --since '1969-03-18 10:30'",
    "cat -Hn --lines 2:40",
    "cat --tail 1",
];

#[test]
fn every_search_answers_as_on_the_plain_tar() {
    let settings = [
        "--block-size 4K -m lzw",
        "--block-size 24K",
        "--block-size 200K",
        "--block-size 40K -m bpe",
    ];
    let rounds = std::env::var("CSLP_CASES").map_or(4, |cases| cases.parse::<u64>().unwrap() / 30);
    for (seed, settings) in (0..rounds).zip(settings.into_iter().cycle()) {
        let (scratch, random) = (Scratch::new(), &mut Rng::with_seed(seed));
        let tars = Vec::from_iter((0..1 + seed % 3 / 2).map(|_| random_tar(random)));
        scratch.write("plain/t", tars.concat());
        for tar in &tars {
            scratch.write("part", tar);
            out(
                &scratch,
                &format!("mkdir -p packed; cslp compress {settings} <part >>packed/t"),
            );
        }
        out(&scratch, "cslp test packed/t");
        assert!(members(&scratch.read("packed/t")).len() >= 40);
        for command in COMMANDS.into_iter().chain(["info"]) {
            let engine = match command.starts_with("grep -n ERROR") && !command.contains("and") {
                true => ["ac", "bm", "expand", "classes"][seed as usize % 4],
                false => "auto",
            };
            let command = command.replace("grep", &format!("grep --engine {engine}"));
            let [expected, found] = ["plain", "packed"].map(|folder| {
                let script = format!("cd {folder}; TZ=UTC cslp {command} --members t");
                let run = scratch.shell(&script).output().unwrap();
                (
                    run.status.code(),
                    String::from_utf8_lossy(&run.stdout).into_owned(),
                )
            });
            assert!(
                matches!(expected.0, Some(0 | 1)) && !expected.1.is_empty(),
                "{command}"
            );
            let difference = expected
                .1
                .lines()
                .zip(found.1.lines())
                .find(|(one, other)| one != other);
            assert!(
                found == expected,
                "seed {seed}, {settings}, {command}: {difference:?}"
            );
        }
    }
}

/// Twelve files in about six blocks, and one of a few blocks. Only `7.log` has `x`.
fn packed() -> Scratch {
    let scratch = Scratch::new();
    for number in 0..12 {
        scratch.write(format!("d/{number}.log"), log(700, number));
    }
    scratch.write("d/7.log", [&log(700, 7)[..], b"xenon\n"].concat());
    scratch.write("d/long", log(7_000, 1));
    out(&scratch, "cslp compress --block-size 64K --tar d");
    scratch
}

fn stat(scratch: &Scratch, arguments: &str, name: &str) -> u64 {
    let run = scratch.grep(&format!("--stats {arguments}"));
    let stats = String::from_utf8_lossy(&run.get_output().stderr);
    let line = stats
        .lines()
        .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
    line.unwrap_or_else(|| panic!("{name} is not in {stats}"))
        .trim()
        .parse()
        .unwrap()
}

#[test]
fn members_are_searched_on_the_tokens_and_blocks_are_skipped() {
    let scratch = packed();
    let size = scratch.read("d.tar.cslp").len() as u64;
    let stat =
        |arguments: &str, name| stat(&scratch, &format!("--members {arguments} d.tar.cslp"), name);
    assert!(stat("-n 'ERROR.*in 7 ms'", "bytes expanded") < 20_000);
    assert!(stat("-c ERROR", "bytes expanded") < 20_000);
    assert!(stat("-n xenon", "blocks") <= 2 && stat("-n xenon", "blocks skipped") >= 7);
    assert!(stat("-n --include 3.log ERROR", "blocks") <= 2);
    assert!(stat("-n --include 3.log ERROR", "bytes read") < size / 2);
    if has_tools(&["grep"]) {
        let expected = lines_of_tree(&scratch, "d", "b")
            .concat()
            .replace("b{", "d.tar.cslp{d/");
        assert_eq!(
            sorted(&scratch, "cslp grep --members -n x d.tar.cslp"),
            [expected]
        );
    }
}

#[test]
fn one_member_needs_only_its_blocks() {
    let scratch = packed();
    let mut archive = scratch.read("d.tar.cslp");
    archive[200] ^= 1;
    scratch.write("a", archive);
    assert!(scratch.run("cslp cat 'a{d/long}'") == scratch.read("d/long"));
    assert!(scratch.run("cslp cat 'a{d/7.log}'") == scratch.read("d/7.log"));
    assert_eq!(out(&scratch, "cslp info --members a").lines().count(), 13);
    let run = scratch.grep("--members -l ERROR a").code(2);
    assert!(String::from_utf8_lossy(&run.get_output().stdout).contains("a{d/7.log}"));
    says(run, &["a{d/0.log}: damaged block"]);
}

#[test]
fn info_lists_the_members_of_any_bundle() {
    let scratch = Scratch::new();
    scratch.write("t", tar(&[("a\tb", b"12345"), ("c.gz", &noise(700, 1))]));
    out(&scratch, "cslp compress t");
    for name in ["t", "t.cslp"] {
        assert_eq!(
            out(
                &scratch,
                &format!("cslp info --members --time-zone +01:00 {name}")
            ),
            "           5  1970-01-01T01:00:00+01:00  a\\tb\n         700  1970-01-01T01:00:00+01:00  c.gz\n"
        );
        let json = out(
            &scratch,
            &format!("cslp info --members --json {name} | head -1"),
        );
        let json: serde_json::Value = serde_json::from_str(&json).unwrap();
        assert_eq!(
            (&json["file"], &json["name"], &json["size"]),
            (&name.into(), &"a\tb".into(), &5.into())
        );
    }
    if has_tools(&["zip"]) {
        let zipped = "touch -d @1700000000 t; zip -q - t | cat | TZ=UTC cslp info --members";
        assert!(out(&scratch, zipped).starts_with("        3584  2023-11-14T22:13:20"));
    }
    scratch.archive("text", "no tar\n", &[]);
    says(
        scratch
            .cslp(&["info", "--members", "text"])
            .assert()
            .code(1),
        &["text: not a tar or zip"],
    );
}

#[test]
fn a_forged_or_damaged_roster_is_an_error_and_costs_no_line() {
    let scratch = Scratch::new();
    scratch.archive(
        "a",
        tar(&[("a", &log(200, 1)), ("b", b"x\nERROR"), ("c", &log(9, 2))]),
        &[],
    );
    let (archive, expected) = (
        scratch.read("a"),
        scratch.run("cslp grep --members -hn ERROR a"),
    );
    let mut damaged = archive.clone();
    damaged[archive.len() - 60] ^= 1;
    for (cause, bad) in [
        ("is damaged", damaged),
        (
            "is malformed",
            forge(&archive, |records| records.truncate(9)),
        ),
        ("is malformed", forge(&archive, |records| records[3] = 100)),
    ] {
        scratch.write("a", bad);
        let message = format!("a: invalid archive: its list of members {cause}");
        let run = scratch.grep("--members -hn ERROR a").code(2);
        says(run.stdout(expected.clone()), &[&message]);
        says(
            scratch.cslp(&["test", "a"]).assert().code(1),
            &["its list of members"],
        );
    }
    let (mut random, mut caught) = (Rng::with_seed(1), 0);
    for _ in 0..60 {
        let mut change = |records: &mut Vec<u8>| {
            let place = random.usize(..records.len());
            records[place] ^= 1 << random.u8(..8);
        };
        scratch.write("a", forge(&archive, &mut change));
        for flags in ["-n ERROR", "-nbv INFO", "-c '^0'", "-C1 --tail 2 ms"] {
            let code = scratch
                .grep(&format!("--members {flags} a"))
                .get_output()
                .status
                .code();
            assert!(matches!(code, Some(0..=2)), "{flags}");
            caught += u32::from(code == Some(2));
        }
        says(
            scratch.cslp(&["test", "a"]).assert().code(1),
            &["its list of members"],
        );
    }
    assert!(caught > 60);
}
