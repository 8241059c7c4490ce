//! `--max-errors`, line for line against tre-agrep.

use fastrand::Rng;

use crate::support::{METHODS, Scratch, has_tool};

#[test]
fn selected_lines_agree_with_tre_agrep() {
    if !has_tool("tre-agrep") {
        return;
    }
    let scratch = Scratch::new();
    let letters: Vec<char> = "aabbcdeAB .éÉя€".chars().collect();
    for seed in 0..48 {
        let rng = &mut Rng::with_seed(seed);
        let word = |rng: &mut Rng, length: usize| -> Vec<char> {
            (0..length)
                .map(|_| letters[rng.usize(..letters.len())])
                .collect()
        };
        let pattern = word(rng, [2, 5, 9, 20, 70, 140][seed as usize % 6]);
        let mut text = String::new();
        for _ in 0..60 {
            let mut line = [word(rng, 4), pattern.clone(), word(rng, 4)].concat();
            for _ in 0..rng.usize(..8) {
                let at = rng.usize(..line.len());
                let (removed, added) = (rng.usize(..2), rng.usize(..2));
                line.splice(at..at + removed, word(rng, added));
            }
            text.extend(line.iter().chain(&['\n']));
        }
        scratch.write("plain", &text);
        scratch.archive(
            "a",
            &text,
            &["-m", METHODS[rng.usize(..4)], "--block-size", "1K"],
        );

        let (pattern, errors) = (String::from_iter(pattern), rng.usize(..4).to_string());
        let flags = ["-n", "-ni", "-nv"][rng.usize(..3)];
        let locale = ["C", "C.UTF-8"][rng.usize(..2)];
        let mut theirs = scratch.tool(
            "tre-agrep",
            &[flags, "-k", "-E", &errors, "-e", &pattern, "plain"],
        );
        let theirs = theirs.env("LC_ALL", locale).output().unwrap();
        for file in ["a", "plain"] {
            let mut ours = scratch.cslp(&[
                "grep",
                flags,
                "-F",
                "--max-errors",
                &errors,
                "-e",
                &pattern,
                file,
            ]);
            let ours = ours.env("LC_ALL", locale).output().unwrap();
            assert_eq!(
                String::from_utf8_lossy(&ours.stdout),
                String::from_utf8_lossy(&theirs.stdout),
                "seed {seed}"
            );
            assert_eq!(ours.status, theirs.status, "seed {seed}");
        }
    }
}

#[test]
fn whole_words_and_lines_may_be_near() {
    let scratch = Scratch::new();
    scratch.archive(
        "a",
        "timeout\na timeot here\nthe timeoutless\ntimed out\n",
        &[],
    );
    scratch
        .grep("-cF --max-errors 1 timeout a")
        .success()
        .stdout("3\n");
    scratch
        .grep("-owF --max-errors 1 timeout a")
        .success()
        .stdout("timeout\ntimeot\n");
    scratch
        .grep("-xF --max-errors 2 timeout a")
        .success()
        .stdout("timeout\ntimed out\n");
}
