//! Damage in summaries, and in the blocks that they let a search skip.

use super::{stat, varied_log};
use crate::support::{Scratch, says};

/// Writes the archive `a` with the byte changed that `choose` picks, given the archive's length.
/// Gives the text, and a string that only its last block holds.
fn damaged(scratch: &Scratch, choose: impl Fn(usize) -> usize) -> (String, &'static str) {
    let text = varied_log(4000, 1) + "the unheard-of ending\n";
    scratch.archive("a", &text, &["-m", "lzw", "--block-size", "32K"]);
    let mut archive = scratch.read("a");
    let at = choose(archive.len());
    archive[at] ^= 0x10;
    scratch.write("a", archive);
    (text, "unheard-of")
}

#[test]
fn a_damaged_filter_costs_no_match_and_test_finds_it() {
    let scratch = Scratch::new();
    let (text, rare) = damaged(&scratch, |size| size - 300);
    scratch
        .cslp(&["grep", "-c", rare, "a"])
        .assert()
        .success()
        .stdout("1\n")
        .stderr("");
    assert_eq!(scratch.output(&["cat", "a"]), text.as_bytes());
    for script in ["cslp test a", "cat a | cslp test"] {
        says(
            scratch.shell(script).assert().code(1),
            &["damaged summary", "no text is lost"],
        );
    }
}

#[test]
fn damage_in_a_skipped_block_is_left_to_test() {
    let scratch = Scratch::new();
    let (_, rare) = damaged(&scratch, |size| size / 3);
    scratch
        .cslp(&["grep", "-c", rare, "a"])
        .assert()
        .success()
        .stderr("");
    for command in [&["test", "a"][..], &["grep", "-c", "info", "a"]] {
        says(
            scratch.cslp(command).assert().failure(),
            &["damaged block", "lost bytes"],
        );
    }
}

#[test]
fn without_its_index_an_archive_is_searched_whole() {
    let scratch = Scratch::new();
    let (_, rare) = damaged(&scratch, |size| size - 10);
    scratch
        .cslp(&["grep", "-c", rare, "a"])
        .assert()
        .code(2)
        .stdout("1\n");
    assert_eq!(stat(&scratch, &[rare, "a"], "blocks skipped"), 0);
}
