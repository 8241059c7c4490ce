//! Archives of more frames than their catalog holds at once.

use super::frame;
use crate::support::Scratch;

const FRAMES: usize = 12_000;

fn bytes_read(scratch: &Scratch, flags: &str) -> usize {
    let stats = scratch.run(&format!(
        "cslp grep --stats {flags} 2>&1 | grep '^bytes read'"
    ));
    let stats = String::from_utf8(stats).unwrap();
    stats.split_whitespace().last().unwrap().parse().unwrap()
}

#[test]
fn a_tail_is_that_of_the_text_and_reads_only_the_end() {
    let scratch = Scratch::new();
    let kinds = ["2024-03-18T10:00:00Z rare\n", "common\n", "op", "en\n"];
    let (frames, mut random) = (kinds.map(frame), fastrand::Rng::with_seed(1));
    let later = (0..FRAMES).map(|_| random.usize(1..4));
    let chosen: Vec<usize> = [1, 1, 0].into_iter().chain(later).collect();
    let archive: Vec<u8> = chosen
        .iter()
        .flat_map(|&kind| frames[kind].clone())
        .collect();
    scratch.write(
        "plain",
        chosen.iter().map(|&kind| kinds[kind]).collect::<String>(),
    );
    scratch.write("many", &archive);
    for flags in [
        "grep --tail 3 open",
        "grep --tail 3 -nb -B1 open",
        "grep --tail 2 rare",
        "grep --tail 2500 common",
        "grep --tail 2 --since 2024-01-01 common",
        "cat --tail 3",
        "cat --tail 3 -n",
        "cat --tail 5000",
        "cat --lines 3000:3002",
    ] {
        let [ours, plain] =
            ["many", "plain"].map(|file| scratch.run(&format!("cslp {flags} {file}")));
        assert!(ours == plain && !ours.is_empty(), "{flags}");
    }
    assert!(bytes_read(&scratch, "--tail 10 common many") < archive.len() / 3);

    // A tear that lies before the last lines does not matter to them.
    scratch.write("torn", [&archive[..1000], &archive].concat());
    for flags in ["grep --tail 3 open", "cat --tail 3"] {
        let [ours, plain] =
            ["torn", "plain"].map(|file| scratch.run(&format!("cslp {flags} {file}")));
        assert_eq!(ours, plain);
    }
}

#[test]
fn a_line_that_runs_through_many_frames_has_its_time() {
    let scratch = Scratch::new();
    let start = "2024-03-18T10:00:00Z ";
    scratch.write(
        "long",
        [frame(start), frame("x").repeat(FRAMES), frame("\nlast\n")].concat(),
    );
    let text = scratch.run("cslp cat --since 2024-03-18T09:00:00Z --tail 2 long");
    assert!(text == format!("{start}{}\nlast\n", "x".repeat(FRAMES)).into_bytes());
    assert_eq!(
        scratch.run("cslp cat --since 2024-03-18T11:00:00Z --tail 2 long"),
        b""
    );
}
