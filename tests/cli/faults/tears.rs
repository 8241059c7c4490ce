//! Frames whose writers were killed, with others appended after them.

use crate::support::{Scratch, log, says};

/// Writes `torn`: a line, a frame of three blocks without its last `missing` bytes, and two lines.
fn tear(scratch: &Scratch, missing: usize) {
    scratch.run(&format!(
        "echo one | cslp compress >torn
         printf 'two\\nsix\\nten\\n' | cslp compress --block-size 4 >whole
         head -c $(($(wc -c <whole) - {missing})) whole >>torn
         printf 'next\\nlast\\n' | cslp compress >>torn"
    ));
}

#[test]
fn every_intact_line_is_read_and_the_archive_is_mended() {
    let scratch = Scratch::new();
    for (missing, text) in [
        (2, "one\ntwo\nsix\nten\nnext\nlast\n"),
        (52, "one\ntwo\nsix\nnext\nlast\n"),
        (75, "one\ntwo\nsix\nnext\nlast\n"),
        (140, "one\nnext\nlast\n"),
    ] {
        tear(&scratch, missing);
        let line = format!("missing before line {}\n", text.lines().count() - 1);
        let numbered = text
            .lines()
            .zip(1..)
            .map(|(line, n)| format!("{n}:{line}\n"));
        let numbered: String = numbered.collect();
        for command in ["cslp grep -n '' torn", "cat torn | cslp grep -n ''"] {
            let run = says(scratch.attempt(command).code(2), &["is torn", &line]);
            let run = run.stdout(numbered.clone());
            assert_eq!(
                run.get_output().stderr.split(|&byte| byte == b'\n').count(),
                2
            );
        }
        for command in ["cslp cat torn", "cslp decompress -c torn"] {
            says(scratch.attempt(command).code(1).stdout(text), &["is torn"]);
        }
        says(
            scratch.attempt("cslp decompress torn -o out").code(1),
            &["is torn"],
        );
        assert!(!scratch.path("out").exists());

        let mended = scratch.attempt("cslp compress --recompress torn").success();
        says(mended, &["torn: mending", &line]);
        assert_eq!(
            scratch.run("cslp test torn && cslp cat torn"),
            text.as_bytes()
        );
    }
}

#[test]
fn other_damage_is_given_up_only_when_that_is_asked_for() {
    let (scratch, text) = (Scratch::new(), log(400, 1));
    scratch.archive("whole", &text, &["-m", "lzw", "--block-size", "4K"]);
    let whole = scratch.read("whole");
    scratch.write("cut", &whole[..whole.len() / 2]);
    let refused = scratch.attempt("cslp compress --recompress cut").code(1);
    says(refused, &["cut short", "--salvage"]);
    let intact = scratch.attempt("cslp decompress --salvage -c cut").code(1);

    let mended = scratch.attempt("cslp compress --recompress --salvage cut");
    says(mended.success(), &["mending", "cut short"]);
    let kept = scratch.run("cslp test cut && cslp cat cut");
    assert!(kept == intact.get_output().stdout && !kept.is_empty() && text.starts_with(&kept));
    scratch.attempt("cslp compress --salvage whole").code(2);
}
