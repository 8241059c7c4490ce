//! `compress`, `decompress`, `cat`, `test` and `info` on good input.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::support::{METHODS, Scratch, log, noise, says};

#[test]
fn any_bytes_come_back_from_every_method() {
    let scratch = Scratch::new();
    let mixed = [log(300, 1), noise(20_000, 1), log(300, 2)].concat();
    let texts = [
        vec![],
        b"no final newline".to_vec(),
        vec![0; 100_000],
        mixed,
    ];
    for (method, text) in METHODS
        .iter()
        .flat_map(|method| texts.iter().map(move |text| (method, text)))
    {
        scratch.write("a", text);
        let compress = ["compress", "--rm", "-m", method, "--block-size", "8K", "a"];
        scratch
            .cslp(&compress)
            .assert()
            .success()
            .stdout("")
            .stderr("");
        assert!(!scratch.path("a").exists());
        scratch
            .cslp(&["test", "a.cslp"])
            .assert()
            .success()
            .stdout("")
            .stderr("");
        assert_eq!(scratch.info("a.cslp")["method"], *method);
        scratch
            .cslp(&["decompress", "--rm", "a.cslp"])
            .assert()
            .success();
        assert!(scratch.read("a") == *text && !scratch.path("a.cslp").exists());
    }
}

#[test]
fn pipes_and_files_and_any_number_of_threads_give_one_archive() {
    let (scratch, text) = (Scratch::new(), log(5_000, 3));
    scratch.write("a", &text);
    let archive = scratch.output(&["compress", "-c", "-T1", "--block-size=16K", "a"]);
    scratch
        .shell("cat a | cslp compress -T7 --block-size 16k")
        .assert()
        .stdout(archive);
    for back in ["compress -d", "decompress", "decompress -", "cat"] {
        scratch
            .shell(&format!("cslp compress < a | cslp {back}"))
            .assert()
            .success()
            .stdout(text.clone());
    }
}

#[test]
fn noise_grows_by_less_than_a_thousandth_and_small_texts_stay_small() {
    let scratch = Scratch::new();
    for method in METHODS {
        scratch.archive("a", noise(300_000, 4), &["-m", method]);
        assert!(scratch.read("a").len() < 300_300, "{method}");
        scratch.archive("a", "hi\n", &["-m", method]);
        assert!(scratch.read("a").len() < 70, "{method}");
    }
}

#[test]
fn joined_archives_are_one_text() {
    let scratch = Scratch::new();
    scratch.write("a", "one\ntw");
    scratch.write("b", "o\nthree");
    scratch
        .shell("cslp compress -c a > ab; cslp compress -c -m lzw b >> ab")
        .assert()
        .success();
    assert_eq!(scratch.output(&["cat", "--lines", "2:2", "ab"]), b"two\n");
    let described = scratch.info("ab");
    assert_eq!(
        (&described["method"], &described["lines"]),
        (&"mixed".into(), &3.into())
    );

    says(
        scratch
            .cslp(&["compress", "--rm", "a", "b", "-o", "both"])
            .assert()
            .success(),
        &["kept"],
    );
    assert_eq!(scratch.output(&["cat", "both"]), b"one\ntwo\nthree");
    assert!(scratch.path("a").exists() && scratch.path("b").exists());
}

#[test]
fn cat_prints_ranges() {
    let scratch = Scratch::new();
    scratch.archive("a", "one\ntwo\nthree\nfour", &["--block-size", "5"]);
    for (option, text) in [
        ("--bytes=2:9", "e\ntwo\nt"),
        ("--bytes=:3", "one"),
        ("--bytes=14:", "four"),
        ("--bytes=5:5", ""),
        ("--bytes=17:99999999999999999999999", "r"),
        ("--lines=2:3", "two\nthree\n"),
        ("--lines=4:", "four"),
        ("--lines=:", "one\ntwo\nthree\nfour"),
        ("--lines=9:", ""),
    ] {
        scratch
            .cslp(&["cat", option, "a"])
            .assert()
            .success()
            .stdout(text);
    }
}

#[test]
fn wrong_usage_exits_with_2() {
    for args in [
        &["cat", "--bytes", "5"][..],
        &["cat", "--bytes", "5:4"],
        &["cat", "--lines", "0:4"],
        &["cat", "--lines", "1:", "--bytes", "1:"],
        &["compress", "--block-size", "0"],
        &["compress", "--block-size", "3G"],
        &["compress", "--block-size", "99999999999999999999"],
        &["compress", "--block-size", "big"],
        &["compress", "-m", "zip"],
        &["unknown"],
        &[],
    ] {
        Scratch::new().cslp(args).assert().code(2).stdout("");
    }
}

#[test]
fn info_counts_what_is_there_and_keeps_names_as_text() {
    let (scratch, text, name) = (Scratch::new(), log(1_000, 5), "a \"b\"\\\n.cslp");
    scratch.archive(name, &text, &["-m", "lzw", "--block-size", "20K"]);
    let described = scratch.info(name);
    assert_eq!(described["file"], name);
    assert_eq!(described["format_version"], 1);
    assert_eq!(described["class"], "simple");
    assert_eq!(described["plain_bytes"], text.len());
    assert_eq!(described["stored_bytes"], scratch.read(name).len());
    assert_eq!(described["lines"], 1_000);
    assert_eq!(described["blocks"], text.len().div_ceil(20 << 10));
    let table = String::from_utf8(scratch.output(&["info", name])).unwrap();
    for member in ["rules", "sequence", "height"] {
        assert!(described[member].as_u64() > Some(1));
        assert!(table.contains(member) && table.contains(&described[member].to_string()));
    }
}

#[test]
fn an_astronomic_archive_is_described_tested_and_streamed_but_not_written_to_disk() {
    let (scratch, zeros) = (Scratch::new(), "0".repeat(60));
    scratch.write("g", format!("A = \"tick\\n\" ^ 1{zeros}"));
    scratch.output(&["import", "g", "-o", "a.cslp"]);
    scratch.output(&["test", "a.cslp"]);
    let described = String::from_utf8(scratch.output(&["info", "--json", "a.cslp"])).unwrap();
    assert!(
        described.contains(&format!("\"plain_bytes\":5{zeros},")),
        "{described}"
    );
    scratch
        .shell("cslp cat a.cslp | head -n 2")
        .assert()
        .stdout("tick\ntick\n")
        .stderr("");
    for script in [
        "cslp decompress a.cslp",
        "cat a.cslp | cslp decompress -o a",
        "cslp decompress -c a.cslp > b",
    ] {
        // The cap keeps a failure of this test from filling the disk.
        says(
            scratch
                .shell(&format!("ulimit -f 100; {script}"))
                .assert()
                .code(1),
            &["no space"],
        );
        assert!(!scratch.path("a").exists());
    }
}

#[test]
fn folders_go_there_and_back_and_are_not_compressed_twice() {
    let scratch = Scratch::new();
    let odd = OsStr::from_bytes(b"logs/deep/caf\xE9");
    scratch.write("logs/a", "first");
    scratch.write(odd, "second");
    says(
        scratch.cslp(&["compress", "logs"]).assert().code(1),
        &["logs", "-r"],
    );
    for _ in 0..2 {
        scratch.output(&["compress", "-r", "--rm", "logs"]);
    }
    says(
        scratch.cslp(&["test", "-rv", "logs"]).assert().success(),
        &["logs/a.cslp: OK"],
    );
    scratch.output(&["decompress", "-r", "--rm", "logs"]);
    assert_eq!(
        (scratch.read("logs/a"), scratch.read(odd)),
        (b"first".into(), b"second".into())
    );
}

#[test]
fn one_bad_file_does_not_stop_the_others() {
    let scratch = Scratch::new();
    scratch.write("a", "text");
    scratch.write("plain.cslp", "not an archive");
    scratch.write("empty.cslp", "");
    says(
        scratch.cslp(&["compress", "missing", "a"]).assert().code(1),
        &["missing: No such file"],
    );
    for command in [&["decompress", "-c"][..], &["cat"], &["test"], &["info"]] {
        let run = scratch
            .cslp(command)
            .args(["missing", "plain.cslp", "empty.cslp", "a.cslp"])
            .assert();
        let run = says(
            run.code(1),
            &[
                "missing: No such",
                "plain.cslp: not a cslp",
                "empty.cslp: not a",
            ],
        );
        assert_eq!(run.get_output().stdout.is_empty(), command == ["test"]);
    }
    assert_eq!(
        scratch.output(&["decompress", "-cf", "a", "a.cslp"]),
        b"texttext"
    );
    says(
        scratch.cslp(&["decompress", "a"]).assert().code(1),
        &["a: the name does not end in .cslp"],
    );
}

#[test]
fn large_blocks_reach_a_pipe_whole_although_their_memory_is_reused() {
    let scratch = Scratch::new();
    let text: Vec<u8> = (0..3)
        .flat_map(|seed| log(3, seed).repeat(50_000))
        .collect();
    scratch.archive("a", &text, &[]);
    assert!(scratch.output(&["decompress", "-c", "-T1", "a"]) == text);
    assert!(scratch.output(&["cat", "--bytes", "99:14000000", "a"]) == text[99..14_000_000]);
}

#[test]
fn info_gives_the_earliest_and_latest_stamp_and_the_size_of_the_filters() {
    let scratch = Scratch::new();
    let (early, late) = (
        "2024-03-18 09:00:00 early\n",
        "2024-03-19T01:00:00.5+02:00 late\n",
    );
    let filler = "2024-03-18 10:00:00 between\n".repeat(3_000);
    let text = [&filler, late, &filler, early, &filler].concat();
    scratch.archive("a", text, &["--block-size", "64K"]);
    scratch.archive("none", "no stamp\n", &[]);
    let printed = |script: &str| {
        let run = scratch.shell(script).env("TZ", "UTC").assert().success();
        String::from_utf8(run.get_output().stdout.clone()).unwrap()
    };
    let times = ["2024-03-18T09:00:00+00:00", "2024-03-18T23:00:00.5+00:00"];
    for script in ["cslp info --json a", "cat a | cslp info --json"] {
        let info: serde_json::Value = serde_json::from_str(&printed(script)).unwrap();
        assert_eq!([&info["first_time"], &info["last_time"]], times);
        let filters = info["filter_bytes"].as_u64().unwrap();
        assert!(filters > 0 && filters < info["stored_bytes"].as_u64().unwrap());
    }
    assert!(printed("cslp info --times a").ends_with(&format!("{}  a\n", times.join("  "))));
    assert_eq!(
        printed("cslp info a").split_whitespace().nth(10),
        Some("file")
    );
    let none = scratch.info("none");
    assert!(none["first_time"].is_null() && none["last_time"].is_null());
}

#[test]
fn best_is_smaller_and_the_last_level_wins() {
    let (scratch, text) = (Scratch::new(), log(20_000, 1));
    scratch.write("a", &text);
    let archive = |options: &[&str]| scratch.output(&[&["compress", "-c", "a"], options].concat());
    let (default, best) = (archive(&[]), archive(&["--best"]));
    assert!(best.len() < default.len());
    assert!(archive(&["-19"]) == best && archive(&["-9", "-3"]) == default);
    scratch.write("a.cslp", default);
    scratch.output(&["compress", "--recompress", "-9", "a.cslp"]);
    assert!(scratch.read("a.cslp") == best && scratch.output(&["cat", "a.cslp"]) == text);

    let other = scratch
        .cslp(&["compress", "-c9", "-m", "lzw", "a"])
        .assert();
    says(
        other.success().stdout(archive(&["-m", "lzw"])),
        &["changes nothing"],
    );
}
