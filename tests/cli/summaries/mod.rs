//! Summaries: a search skips blocks and misses nothing, and `test` checks what it skips.

mod damage;
mod skipping;

use crate::second_decoder::{decode, summaries::summaries};
use crate::support::Scratch;

/// A log with a stamp a second from 2024-03-18, and strings of every class that change as it goes on.
fn varied_log(lines: usize, seed: u64) -> String {
    const FORMS: [&str; 8] = [
        "request XXXXXXXX-XXXX-XXXX-XXXX-XXXXXXXXXXXX served for user_NNNN",
        "trace XXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXX span XXXXXXXXXXXXXXXX commit XXXXXXXX",
        "peer 10.N.NN.1NN:NNNNN at XX:XX:XX:XX:XX:XX, version N.NN.NN",
        "order NNNNNNNNNN of NNNNNNNNNNNNNNNNNNN on pod WNWWN-NNNN",
        "WWWWWWW raised CCCCCC in module WWWWW",
        "café WWWéWW ſerved WWſWW and WWıWW",
        "counts NNNNNN NNNNNNN NNNNNNNN NNNNNNNNN NNNNNNNNNNN NNNNNNNNNNNNN NNNNNNNNNNNNNNNN",
        "link fe80::XXXX:XXXX up",
    ];
    let (mut random, mut message) = (fastrand::Rng::with_seed(seed), String::new());
    let line = |second: usize| {
        if second.is_multiple_of(12) {
            let form = FORMS[second / 12 % FORMS.len()];
            let fill = |letter: char| match letter {
                'X' => random.digit(16),
                'N' => random.digit(10),
                'W' => random.lowercase(),
                'C' => random.uppercase(),
                other => other,
            };
            message = form.chars().map(fill).collect();
        }
        let (hour, minute) = (second / 3600, second / 60 % 60);
        format!(
            "2024-03-18T{hour:02}:{minute:02}:{:02}Z info {message}\n",
            second % 60
        )
    };
    (0..lines).map(line).collect()
}

/// A figure of `--stats`.
fn stat(scratch: &Scratch, arguments: &[&str], key: &str) -> u64 {
    let run = scratch
        .cslp(&["grep", "--stats"])
        .args(arguments)
        .output()
        .unwrap();
    let stats = String::from_utf8(run.stderr).unwrap();
    let value = stats
        .lines()
        .find_map(|line| line.strip_prefix(key)?.strip_prefix(": "));
    value.unwrap_or_else(|| panic!("{stats}")).parse().unwrap()
}

/// The text of an archive of [`varied_log`], after the second decoder has checked its summaries.
fn check_by_the_document(archive: &[u8]) -> Vec<u8> {
    const START: usize = 1_710_720_000;
    let (text, codecs) = decode(archive);
    let found = summaries(archive, &text);
    assert!(found.len() == codecs.len() && found[0].has_filter);
    let mut next = START;
    for summary in found {
        assert_eq!(summary.extremes[0][0], next);
        next = summary.extremes[0][1] + 1;
    }
    assert_eq!(
        next - START,
        text.iter().filter(|&&byte| byte == b'\n').count()
    );
    text
}

#[test]
fn the_second_decoder_agrees_with_the_summaries_that_cslp_writes() {
    let scratch = Scratch::new();
    for size in ["4K", "100K"] {
        scratch.archive(
            "a",
            varied_log(3000, 1),
            &["-m", "lzw", "--block-size", size],
        );
        check_by_the_document(&scratch.read("a"));
    }
}

#[test]
fn the_golden_summaries_still_skip_and_miss_nothing() {
    let archive = include_bytes!("../../../testdata/golden/summaries.cslp");
    let (scratch, text) = (Scratch::new(), check_by_the_document(archive));
    scratch.write("a", archive);
    let text = String::from_utf8(text).unwrap();
    for line in text.lines().step_by(60) {
        let (_, message) = line.split_once("info ").unwrap();
        assert_eq!(scratch.output(&["grep", "-cF", message, "a"]), b"12\n");
        assert!(
            stat(&scratch, &["-cF", message, "a"], "blocks skipped") > 0,
            "{message}"
        );
    }
}
