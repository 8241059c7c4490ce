//! `compress --recompress`.

use std::fs::File;
use std::os::unix::fs::MetadataExt;

use crate::support::{Scratch, log, says};

#[test]
fn archives_are_rewritten_in_place_and_keep_their_mode_owner_and_time() {
    let (scratch, text) = (Scratch::new(), log(2_000, 1));
    scratch.write("old/plain.log", &text);
    scratch.archive("old/a.cslp", &text, &["-m", "lz78", "--block-size", "4K"]);
    scratch.run("chmod 640 old/a.cslp; chown 12:34 old/a.cslp; touch -t 200102030405 old/a.cslp");
    let traits = || {
        let file = scratch.path("old/a.cslp").metadata().unwrap();
        (
            file.mode(),
            file.uid(),
            file.gid(),
            file.modified().unwrap(),
        )
    };
    let before = traits();
    says(
        scratch
            .attempt("cslp compress --recompress -rv old")
            .success(),
        &["old/a.cslp: "],
    );
    assert_eq!(
        scratch.read("old/a.cslp"),
        scratch.run("cslp compress -c old/plain.log")
    );
    assert_eq!(traits(), before);
    assert_eq!(scratch.run("ls -A old"), b"a.cslp\nplain.log\n");

    scratch.run("ln -s old/a.cslp link; cslp compress --recompress -f -m lzw link; test -L link");
    assert_eq!(scratch.info("old/a.cslp")["method"], "lzw");
}

#[test]
fn what_cannot_be_rewritten_safely_is_left_as_it_is() {
    let (scratch, text) = (Scratch::new(), log(2_000, 1));
    scratch.write("plain", &text);
    scratch.archive("good", &text, &["-m", "lzw", "--block-size", "4K"]);
    let mut damaged = scratch.read("good");
    let middle = damaged.len() / 2;
    damaged[middle] ^= 1;
    scratch.write("damaged", damaged);
    scratch.run(
        "echo 'text = \"ab\" ^ 1000000000000000000' | cslp import -o huge; cat good huge >joined
         cp good linked; ln linked other; cp good growing; cp good full",
    );
    let _writer = File::options()
        .append(true)
        .open(scratch.path("growing"))
        .unwrap();
    let names = scratch.names();
    for (file, cause) in [
        ("plain", "not a cslp archive"),
        ("damaged", "damaged"),
        ("huge", "imported"),
        ("joined", "imported"),
        ("linked", "hard links"),
        ("growing", "open for writing"),
        ("full", "write error"),
    ] {
        if file == "growing" && !cfg!(target_os = "linux") {
            continue;
        }
        let before = scratch.read(file);
        let limit = if file == "full" { "ulimit -f 1;" } else { "" };
        let run = scratch.attempt(&format!("{limit} cslp compress --recompress {file}"));
        says(run.code(1), &[file, cause]);
        assert!(
            scratch.read(file) == before && scratch.names() == names,
            "{file}"
        );
    }
    for rest in [
        "<good",
        "-c good",
        "-o out good",
        "--rm good",
        "--unpack good",
    ] {
        scratch
            .attempt(&format!("cslp compress --recompress {rest}"))
            .code(2);
    }
}
