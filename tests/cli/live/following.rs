//! `--follow` with the flags that select and print.

use super::frame;
use crate::support::{Scratch, has_tool, log, says};

const NAMES: [&str; 2] = ["a.log", "a.cslp"];

fn stamped(second: usize, rest: &str) -> String {
    format!(
        "2024-03-18T10:{:02}:{:02}Z {rest}\n",
        second / 60,
        second % 60
    )
}

#[test]
fn it_prints_what_a_search_of_the_finished_file_does() {
    let mut random = fastrand::Rng::with_seed(1);
    let line = |second| match random.usize(..8) {
        0 => "\tat a frame of an ERROR\n".to_owned(),
        1 => stamped(second, &format!("ERROR took={}", random.usize(..100))),
        _ => stamped(second, &format!("INFO took={}", random.usize(..100))),
    };
    let text: String = (0..200).map(line).collect();
    for name in NAMES {
        for (seed, command) in [
            "cat -f",
            "cat -n --where 'took>90'",
            "grep -nb ERROR",
            "grep -j1 -n -A2 -B3 ERROR",
            "grep -v -e INFO -e frame",
            "grep --records -n ERROR",
            "grep -n --since 2024-03-18T10:01:00Z ERROR",
            "grep --fields _time,took --where 'took<20' ERROR",
        ]
        .iter()
        .enumerate()
        {
            let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(seed as u64));
            scratch.write("whole", &text);
            let wanted = String::from_utf8(scratch.run(&format!("cslp {command} whole"))).unwrap();
            let (first, mut rest) = text.split_at(random.usize(..3) * 1000);
            scratch.log(name, first);
            let mut follower = scratch.start(&format!("cslp {command} --follow {name}"));
            follower.settles();
            while !rest.is_empty() {
                let piece;
                (piece, rest) = rest.split_at(random.usize(1..400).min(rest.len()));
                scratch.log(name, piece);
                std::thread::sleep(std::time::Duration::from_millis(random.u64(..3)));
            }
            follower.prints(&wanted);
            assert_eq!(follower.errors(), "", "{command}");
        }
    }
}

#[test]
fn a_tail_says_where_to_start_and_context_reaches_across() {
    for name in NAMES {
        for (flags, at_first, then) in [
            ("--tail 1 -n", "4:hit 2\n", "7:hit 3\n"),
            ("--tail 5", "hit 1\nhit 2\n", "hit 3\n"),
            ("--tail 0 -n", "", "7:hit 3\n"),
            ("--tail 0 -n -B2", "", "5-c\n6-d\n7:hit 3\n"),
            ("--tail 1 -n -A2", "4:hit 2\n5-c\n", "6-d\n7:hit 3\n"),
            ("--tail 1 --where '_number>0'", "hit 2\n", "hit 3\n"),
        ] {
            let scratch = Scratch::new();
            ["hit 1\na\n", "b\nhit 2\n", "c\n"]
                .into_iter()
                .for_each(|text| scratch.log(name, text));
            let mut follower = scratch.start(&format!("cslp grep --follow {flags} hit {name}"));
            follower.settles();
            follower.prints(at_first);
            scratch.log(name, "d\nhit 3\n");
            follower.prints(&[at_first, then].concat());
        }
    }
}

#[test]
fn a_large_file_is_followed_from_its_tail() {
    let (scratch, text) = (Scratch::new(), log(30_000, 1));
    scratch.write(NAMES[0], &text);
    scratch.archive(NAMES[1], &text, &["-m", "lzw", "--block-size", "64K"]);
    let last = std::str::from_utf8(&text)
        .unwrap()
        .lines()
        .next_back()
        .unwrap();
    for name in NAMES {
        for (tail, at_first) in [(1, format!("30000:{last}\n")), (0, String::new())] {
            scratch.run(&format!("cp {name} copy{name}"));
            let mut follower =
                scratch.start(&format!("cslp cat -n --tail {tail} --follow copy{name}"));
            follower.settles();
            scratch.log(&format!("copy{name}"), "new\n");
            follower.prints(&format!("{at_first}30001:new\n"));
        }
    }
}

#[test]
fn a_maximum_or_a_first_line_ends_it() {
    for (flags, printed) in [
        ("-m2 a.log", "hit 1\nhit 2\n"),
        ("-m1 -A1 --tail 0 a.log", "hit 2\nafter\n"),
        ("-h -m1 --tail 0 a.cslp", "hit 2\n"),
        ("-q --tail 0 quiet a.cslp", ""),
        ("-q --tail 0 - a.log", ""),
        ("-l --tail 0 a.log", "a.log\n"),
    ] {
        let scratch = Scratch::new();
        scratch.write("quiet", "");
        NAMES
            .into_iter()
            .for_each(|name| scratch.log(name, "hit 1\n"));
        let mut follower = scratch.start(&format!("cslp grep --follow hit {flags}"));
        follower.settles();
        NAMES
            .into_iter()
            .for_each(|name| scratch.log(name, "hit 2\nafter\nhit 3\n"));
        assert_eq!(follower.ends(), Some(0), "{flags}");
        follower.prints(printed);
    }
}

#[test]
fn several_files_come_one_after_another_and_then_as_they_grow() {
    let scratch = Scratch::new();
    let names = [
        "logs/a.log",
        "logs/b.cslp",
        "logs/c.log",
        "logs/d.log",
        "logs/e.cslp",
    ];
    let mut wanted = String::new();
    for name in names {
        scratch.write(name, "");
        scratch.log(name, &"old\n".repeat(3000));
        wanted += &format!("{name}:old\n").repeat(3000);
    }
    let mut follower = scratch.start("cslp grep --follow -r -e old -e new logs later");
    follower.prints(&wanted);
    for name in names.into_iter().rev().chain(["later"]) {
        scratch.log(name, "other\nnew\n");
        wanted += &format!("{name}:new\n");
        follower.prints(&wanted);
    }
    assert_eq!(
        follower.errors(),
        "cslp: later: No such file or directory; waiting for it\n"
    );
}

#[test]
fn a_merge_orders_what_is_there_and_is_not_held_up_by_a_quiet_file() {
    let scratch = Scratch::new();
    let [one, two, three, four] = [1, 2, 3, 4].map(|second| stamped(second, "x"));
    scratch.log("a.log", &[&*one, &three].concat());
    scratch.log("b.cslp", &two);
    scratch.write("quiet", "");
    let mut follower = scratch.start("cslp cat --follow --merge a.log b.cslp quiet");
    follower.prints(&[&*one, &two, &three].concat());
    scratch.log("b.cslp", &four);
    follower.prints(&[one, two, three, four].concat());
}

#[test]
fn an_unfinished_frame_is_waited_for_and_a_torn_one_is_reported() {
    let (scratch, next) = (Scratch::new(), frame("two\n"));
    scratch.append("a", [&frame("one\n"), &next[..30]].concat());
    let mut follower = scratch.start("cslp grep --follow -n '' a");
    follower.prints("1:one\n");
    scratch.append("a", [&next[30..], &next[..30]].concat());
    follower.prints("1:one\n2:two\n");
    assert_eq!(follower.errors(), "");
    scratch.append("a", frame("three\n"));
    follower.prints("1:one\n2:two\n3:three\n");
    scratch.run("cslp compress --recompress a");
    scratch.append("a", frame("four\n"));
    follower.prints("1:one\n2:two\n3:three\n4:four\n");
    let errors = follower.errors();
    assert!(
        errors.lines().count() == 1 && errors.ends_with("before line 3\n"),
        "{errors}"
    );
}

#[test]
fn what_cannot_grow_is_read_once() {
    let scratch = Scratch::new();
    assert_eq!(scratch.run("echo a | cslp grep --follow a"), b"a\n");
    assert_eq!(scratch.run("seq 3 | cslp cat --follow --tail 1"), b"3\n");
    if has_tool("gzip") {
        let run = scratch
            .shell("echo a | gzip >a.gz; cslp cat --follow a.gz")
            .assert();
        says(
            run.success().stdout("a\n"),
            &["a.gz: gzip data is read once"],
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn it_ends_with_its_reader() {
    let script = "echo a >a; cslp grep --follow a a | head -1; cslp cat --follow <a | head -1";
    assert_eq!(Scratch::new().run(script), b"a\na\n");
}

#[test]
fn flags_that_need_an_end_are_refused() {
    let scratch = Scratch::new();
    scratch.write("a", "a\n");
    for command in [
        "grep -c a",
        "grep -L a",
        "grep -F --occurrences a",
        "grep --shard 1/2 a",
        "grep --members a",
        "grep --pattern-archive a",
        "cat --lines 1:2",
        "cat --members",
        "count",
    ] {
        let run = scratch
            .shell(&format!("cslp {command} --follow a"))
            .assert();
        says(run.code(2), &["--follow"]);
    }
}
