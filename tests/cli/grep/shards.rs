//! `--shard`: the parts of an archive, alone and under GNU parallel.

use super::statistic;
use crate::support::{METHODS, Scratch, has_tool, log};

#[test]
fn shards_in_order_are_the_whole_output() {
    let scratch = Scratch::new();
    // The long line spans several blocks, and whole shards.
    let text = [log(300, 6), b"ERROR ".repeat(3000), log(300, 7)].concat();
    for method in METHODS {
        scratch.archive("a", &text, &["-m", method, "--block-size", "2K"]);
        let whole = scratch.output(&["grep", "-nb", "ERROR", "a"]);
        for count in [1, 3, 40] {
            let shard = |number| {
                scratch
                    .grep(&format!("--shard {number}/{count} -nb ERROR a"))
                    .stderr("")
            };
            let joined: Vec<u8> = (1..=count)
                .flat_map(|number| shard(number).get_output().stdout.clone())
                .collect();
            assert!(joined == whole, "{method} in {count} shards");
        }
    }
}

#[test]
fn a_shard_reads_only_its_own_blocks() {
    let scratch = Scratch::new();
    scratch.archive("a", log(10_000, 8), &["--block-size", "4K"]);
    let blocks = |shard: &str| -> u64 {
        statistic(
            &scratch.grep(&format!("--stats --shard {shard} -c ERROR a")),
            "blocks",
        )
        .parse()
        .unwrap()
    };
    assert!(blocks("7/10") <= blocks("1/1") / 10 + 2);
}

#[test]
fn the_recipes_for_gnu_parallel_work() {
    if !has_tool("parallel") {
        return;
    }
    let scratch = Scratch::new();
    scratch.archive("big.cslp", log(10_000, 9), &["--block-size", "16K"]);
    let manual = include_str!("../../../docs/grep.md");
    for (recipe, flag) in [
        (
            "seq 8 | parallel -k cslp grep -j1 --shard {}/8 -n ERROR big.cslp",
            "-n",
        ),
        (
            "seq 8 | parallel cslp grep -j1 --shard {}/8 -c ERROR big.cslp | awk '{ n += $1 } END { print n }'",
            "-c",
        ),
    ] {
        assert!(manual.contains(recipe));
        let whole = scratch.output(&["grep", flag, "ERROR", "big.cslp"]);
        scratch
            .shell(recipe)
            .env("PARALLEL_HOME", scratch.path(""))
            .assert()
            .success()
            .stdout(whole);
    }
}
