//! `compress` on many files: globs, totals, joining, and what `--rm` must keep.

use super::{has_tools, out};
use crate::grep::gzip;
use crate::support::{Scratch, log, says};

#[test]
fn one_command_converts_an_estate_and_gives_its_totals() {
    let (scratch, text) = (Scratch::new(), log(200, 1));
    for name in [
        "d/a.log.gz",
        "d/sub/b.log.gz",
        "d/sub/skip.gz",
        "d/tmp/c.log.gz",
    ] {
        scratch.write(name, gzip(&text));
    }
    scratch.write("d/live.log", &text);
    scratch.write("d/cut.gz", &gzip(&text)[..100]);
    let convert =
        "cslp compress -r --unpack --rm --include '*.gz' --exclude 'skip*' --exclude-dir tmp d";
    let run = scratch.shell(convert).assert().code(1);
    let (stored, before) = (scratch.read("d/a.log.cslp").len(), gzip(&text).len());
    let total = format!(
        "total: 2 of 3 files, {} bytes of text in {}, ",
        2 * text.len(),
        2 * stored
    );
    says(
        run,
        &[
            "d/cut.gz: ",
            &total,
            &format!("; before in {}\n", 2 * before),
        ],
    );
    assert_eq!(
        out(&scratch, "find d -type f | sort | xargs"),
        "d/a.log.cslp d/cut.gz d/live.log d/sub/b.log.cslp d/sub/skip.gz d/tmp/c.log.gz\n"
    );
    let again = scratch
        .cslp(&["compress", "-r", "--recompress", "d"])
        .assert();
    says(again.success(), &["total: 2 files"]);
    let quiet = scratch.shell("cslp compress -qr --include '*.log' d && ls d/live.log.cslp");
    { quiet }.assert().success().stderr("");
}

#[test]
fn small_files_that_are_joined_share_their_blocks() {
    let (scratch, text) = (Scratch::new(), log(4_000, 1));
    for (number, part) in text.chunks(900).enumerate() {
        scratch.write(format!("d/{number:03}"), part);
        scratch.write(format!("z/{number:03}.gz"), gzip(part));
    }
    scratch.archive("whole", &text, &[]);
    for make in ["-o a d/*", "-c d/* >a", "-qr d -o a", "--unpack -o a z/*"] {
        out(&scratch, &format!("rm -f a; cslp compress {make}"));
        assert!(scratch.read("a") == scratch.read("whole"), "{make}");
    }
    scratch.write("z/001.gz", &gzip(&text)[..20]);
    let failed = scratch
        .shell("cslp compress --unpack -o b z/00[0-2].gz || ls b")
        .assert();
    says(failed.failure(), &["z/001.gz: "]);
    let printed = scratch
        .shell("cslp compress --unpack -c z/00[0-2].gz >b")
        .assert();
    says(printed.code(1), &["z/001.gz: "]);
    assert!(scratch.run("cslp cat b") == [&text[..900], &text[1800..2700]].concat());
}

#[test]
fn joined_files_keep_the_years_of_their_stamps() {
    let scratch = Scratch::new();
    let days = [
        "2021-03-01",
        "2021-03-02",
        "2023-03-03",
        "2023-03-04",
        "2023-03-05",
    ];
    for day in days {
        scratch.write(day, format!("Mar  {} 10:00:00 host up\n", &day[9..]));
        out(&scratch, &format!("touch -d '{day} 12:00' {day}"));
    }
    let times = out(
        &scratch,
        "cslp compress -o a 20*; cslp cat --fields _time a | cut -c -10",
    );
    assert_eq!(Vec::from_iter(times.lines()), days);
    assert!(scratch.info("a")["blocks"].as_u64() <= Some(3));
}

#[test]
fn a_zip_of_several_members_is_never_removed() {
    if !has_tools(&["zip"]) {
        return;
    }
    let scratch = Scratch::new();
    out(
        &scratch,
        "printf a >a; echo b >b; zip -q two a b; zip -q one a",
    );
    for command in ["compress --unpack", "decompress"] {
        let run = scratch
            .shell(&format!("cslp {command} -f --rm two.zip"))
            .assert();
        says(run.code(1), &["two.zip: kept"]);
    }
    out(
        &scratch,
        "cslp compress --unpack --rm one.zip; cslp compress --rm -o z two.zip 2>&1",
    );
    assert_eq!(out(&scratch, "ls | xargs"), "a b one.cslp two two.cslp z\n");
}
