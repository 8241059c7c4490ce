//! What counting on stencils must get right, and what it may leave unread.

use crate::support::Scratch;

/// Values that decide which field is which, or whether a line is JSON.
#[test]
fn stencils_give_what_the_text_gives_where_values_change_the_reading() {
    let (mut rng, scratch) = (fastrand::Rng::with_seed(24), Scratch::new());
    let words = [
        "error",
        "status",
        "level",
        "WARN",
        "true",
        "null",
        "a-b",
        "x.y/status",
    ]
    .map(String::from);
    let names = Vec::from_iter(
        (0..80)
            .map(|_| String::from_iter((0..8).map(|_| rng.alphanumeric())))
            .chain(words),
    );
    let line = |number: u32| {
        let (word, few, mac) = (rng.choice(&names).unwrap(), rng.u8(..100), rng.u16(..));
        let stamp = format!(
            "2024-{:02}-18 10:{:02}:{:02}.{}",
            rng.u8(11..14),
            number / 600,
            number / 10 % 60,
            rng.u16(..999)
        );
        match rng.u8(..8) {
            0 => format!(
                r#"{{"n":{few:02},"status":{number},"level":{}0}}"#,
                rng.u8(..9)
            ),
            1 => format!(
                r#"{{"big":{},"p{few}":{number},"status":"{word}"}}"#,
                1000 + number
            ),
            2 => format!(r#"{{"name":"{word}","level":"{word}","{word}":{few},"n":{mac:x}}}"#),
            3 => format!("{stamp} user name {word} has left with status={few}ms p{few}={number}"),
            4 => format!("{stamp} the key is {word}={few} in the list, INFO status=0.{number}"),
            5 => format!(
                "E{:04} 10:00:{few:02} link fa:16:3e:{:02x}:{:02x}:{few:02x} n={number}",
                300 + number % 99,
                mac >> 8,
                mac & 255
            ),
            6 => format!(
                "{} status={}",
                1_710_756_000_u64 >> rng.u8(..8),
                number * 1000
            ),
            _ => format!("  at depth {few} of {stamp}"),
        }
    };
    let text = Vec::from_iter((0..12_000).map(line)).join("\n");
    scratch.write("plain", &text);
    scratch.archive("archive", &text, &["--block-size", "400K"]);
    for command in [
        "cat --fields status,n,p7,big,name",
        "cat --fields _level",
        "cat --fields 1,2,4,-1",
        "cat --separator : --fields 2,4,-1",
        "cat --separator - --fields 2",
        "cat --where status>=11000000",
        "cat --where status<30ms --where status>0.02",
        "cat --where status=error",
        "count --time-zone UTC --year 2024 --every 10s --by _level",
        "count --time-zone UTC --year 2024 --every 1h --by 3",
        "templates --json",
    ] {
        let [plain, archive] = ["plain", "archive"]
            .map(|file| scratch.output(&Vec::from_iter(command.split(' ').chain([file]))));
        assert!(!plain.is_empty() && plain == archive, "{command}");
    }
}

#[test]
fn a_condition_skips_the_blocks_and_zones_that_lack_its_value() {
    let (mut rng, scratch) = (fastrand::Rng::with_seed(25), Scratch::new());
    let sizes = Vec::from_iter((0..30_000).map(|line| 50 * line + rng.u32(..4000)));
    let line = |(number, size): (usize, &u32)| {
        let user = if number == 7000 { "quixote" } else { "ann" };
        let by = if number == 20_000 {
            r"quix\u006Fte"
        } else {
            user
        };
        format!("{user} took n={size} id={:016x} by=\"{by}\"\n", rng.u64(..))
    };
    scratch.archive(
        "archive",
        String::from_iter(sizes.iter().enumerate().map(line)),
        &["--block-size", "256K"],
    );
    let count = |condition: &str, name: &str| {
        let output = scratch
            .cslp(&[
                "count",
                "--no-titles",
                "--stats",
                "--where",
                condition,
                "archive",
            ])
            .output()
            .unwrap();
        let number = |text: &[u8], name: &str| {
            let mut lines = str::from_utf8(text).unwrap().lines();
            lines
                .find_map(|line| line.strip_prefix(name)?.parse::<usize>().ok())
                .unwrap()
        };
        (number(&output.stdout, ""), number(&output.stderr, name))
    };
    assert_eq!(count("1=quixote", "blocks: "), (1, 1));
    assert_eq!(count("by=quixote", "blocks: "), (2, 2));
    assert_eq!(count("by=sancho", "blocks: "), (0, 1));
    for (sign, order) in [
        ("<", std::cmp::Ordering::Less),
        ("=", std::cmp::Ordering::Equal),
        (">", std::cmp::Ordering::Greater),
    ] {
        for bound in [sizes[500], sizes[15_000], sizes[29_500]] {
            let (lines, decoded) = count(&format!("n{sign}{bound}"), "values decoded: ");
            assert_eq!(
                lines,
                sizes
                    .iter()
                    .filter(|size| (*size).cmp(&bound) == order)
                    .count()
            );
            assert!(decoded < lines + 5000, "n{sign}{bound}: {decoded}");
        }
    }
}
