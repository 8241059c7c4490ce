//! Searches that skip blocks, against GNU grep and a naive search of the plain text.

use super::{stat, varied_log};
use crate::support::{Scratch, has_tool};

/// What `grep -nbF` prints.
fn naive(text: &[u8], string: &[u8]) -> Vec<u8> {
    let (mut printed, mut offset) = (Vec::new(), 0);
    for (line, number) in text.split_inclusive(|&byte| byte == b'\n').zip(1..) {
        if line.windows(string.len()).any(|window| window == string) {
            printed.extend(format!("{number}:{offset}:").bytes());
            printed.extend(line.strip_suffix(b"\n").unwrap_or(line).iter().chain(b"\n"));
        }
        offset += line.len();
    }
    printed
}

/// Writes `plain` and its archive `a`, of joined frames that end within lines. Some lines are
/// longer than a block. Gives the text, and where the frames meet.
fn write_sample(scratch: &Scratch) -> (Vec<u8>, Vec<usize>) {
    let long_lines = varied_log(400, 2)
        .replace("0Z info", "\r")
        .replace('\n', " ");
    let text = [varied_log(2000, 1), long_lines, varied_log(2000, 3)].concat();
    let text = text.trim_end().as_bytes();
    let (mut archive, mut seams) = (Vec::new(), Vec::new());
    for part in text.chunks(50_021) {
        scratch.archive("a", part, &["--block-size", "8K"]);
        archive.extend(scratch.read("a"));
        seams.push(seams.last().unwrap_or(&0) + part.len());
    }
    scratch.write("a", archive);
    scratch.write("plain", text);
    (text.to_vec(), seams)
}

#[test]
fn any_substring_is_found_also_across_blocks() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(1));
    let (text, seams) = write_sample(&scratch);
    for case in 0..120 {
        let length = random.usize(4..40);
        let start = match case % 3 {
            0 => random.choice(&seams).unwrap() - random.usize(1..length),
            _ => random.usize(..text.len()),
        };
        let string = &text[start..text.len().min(start + length)];
        let string = string
            .split(|&byte| byte == b'\n')
            .max_by_key(|part| part.len())
            .unwrap();
        scratch.write("list", string);
        let mut search = scratch.cslp(&["grep", "-nbF", "-f", "list", "a"]);
        let found = search.env("LC_ALL", "C").output().unwrap().stdout;
        assert!(
            string.is_empty() || found == naive(&text, string),
            "{}",
            string.escape_ascii()
        );
    }
}

#[test]
fn every_flag_gives_what_gnu_grep_gives() {
    const FLAGS: [&str; 14] = [
        "-nb",
        "-c",
        "-vc",
        "-wn",
        "-in",
        "-ob",
        "-nC2",
        "-nB150",
        "-bA150",
        "-m14",
        "-vnm3",
        "-l",
        "-L",
        "-m1 -nA300",
    ];
    if !has_tool("grep") {
        return;
    }
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(2));
    let text = String::from_utf8(write_sample(&scratch).0).unwrap();
    let words: Vec<&str> = text
        .split([' ', '\n'])
        .filter(|word| word.len() > 6 && !word.starts_with("2024"))
        .collect();
    let mut skipping = 0;
    for case in 0..6 * FLAGS.len() {
        let [one, other] = [(); 2].map(|()| random.choice(&words).unwrap().replace('.', r"\."));
        let pattern = match case / FLAGS.len() {
            0 => one,
            1 => format!("{one}|{other}"),
            2 => format!(r"^[0-9]+.* \<{one}"),
            3 => one.to_uppercase(),
            4 => format!("({one}|unheard)( |$)"),
            _ => "unheard.*of".to_owned(),
        };
        let flags: Vec<&str> = FLAGS[case % FLAGS.len()]
            .split(' ')
            .chain(["-E", "--label=x", &pattern])
            .collect();
        let expected = scratch
            .tool("grep", &flags)
            .pipe_stdin(scratch.path("plain"))
            .unwrap()
            .output()
            .unwrap();
        let found = scratch
            .cslp(&["grep"])
            .args(&flags)
            .arg("a")
            .output()
            .unwrap();
        let named = if found.stdout == b"a\n" {
            b"x\n"
        } else {
            &found.stdout[..]
        };
        assert!(
            named == expected.stdout && found.status == expected.status,
            "{flags:?}"
        );
        skipping +=
            usize::from(stat(&scratch, &[&flags[..], &["a"]].concat(), "blocks skipped") > 0);
    }
    assert!(skipping > 3 * FLAGS.len(), "{skipping}");
}

#[test]
fn rare_strings_of_every_kind_leave_most_of_an_archive_unread() {
    let (scratch, text) = (Scratch::new(), varied_log(40_000, 4));
    scratch.archive("a", &text, &["--block-size", "64K"]);
    let blocks = scratch.info("a")["blocks"].as_u64().unwrap();
    let word = |line: usize, place: usize| {
        text.lines()
            .nth(19_200 + 12 * line)
            .unwrap()
            .split(' ')
            .nth(2 + place)
            .unwrap()
    };
    let (uuid, address) = (word(0, 1), word(2, 1).split(':').next().unwrap());
    let absent: String = varied_log(96_000, 5)
        .lines()
        .step_by(96)
        .map(|line| format!("{}\n", &line[34..70]))
        .collect();
    scratch.write("ids", format!("{absent}{uuid}"));
    for query in [
        &["-F", uuid][..],
        &["-F", &uuid[3..17]],
        &["-iF", &uuid.to_uppercase()],
        &["-F", "-f", "ids"],
        &["-F", &word(1, 1)[5..17]],
        &["-wF", address],
        &["-F", word(3, 1)],
        &["-i", word(4, 0)],
        &["-E", &format!("{}.*module", word(4, 2))],
        &["-P", &format!(r"{}\s+\w+", word(4, 2))],
        &["served", "--and", uuid],
    ] {
        let query = [query, &["a"]].concat();
        assert!(
            scratch.output(&[&["grep", "-c"], &query[..]].concat()) == b"12\n",
            "{query:?}"
        );
        let (read, skipped) = (
            stat(&scratch, &query, "blocks"),
            stat(&scratch, &query, "blocks skipped"),
        );
        // Under -i, a block with ı or ſ is read if the pattern has i or s.
        let has_twin = query[0] == "-i" && query[1].contains(['i', 's']);
        assert!(
            has_twin || read <= blocks / 8 && read + skipped == blocks,
            "{query:?}: {read} of {blocks}"
        );
        assert!(
            has_twin || stat(&scratch, &query, "bytes read") < scratch.read("a").len() as u64 / 2
        );
    }
}

#[test]
fn utf16_and_a_byte_order_mark_hide_nothing() {
    let (scratch, text) = (
        Scratch::new(),
        format!("\u{FEFF}4815162342 first\n{}", varied_log(2000, 6)),
    );
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let rare = text
        .lines()
        .nth(1500)
        .unwrap()
        .split_once("info ")
        .unwrap()
        .1;
    for stored in [&wide, text.as_bytes()] {
        scratch.archive("a", stored, &["--block-size", "16K"]);
        assert_eq!(scratch.output(&["grep", "-cF", rare, "a"]), b"12\n");
        assert_eq!(
            scratch.output(&["grep", "-n", r"^4815162342\>", "a"]),
            b"1:4815162342 first\n"
        );
    }
}
