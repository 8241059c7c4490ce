//! `compress --tar` and `decompress --untar`, beside GNU tar.

use super::{entry, file, has_tools, out};
use crate::support::{Scratch, log, says};

/// Kind, mode, links, size, time and name of all below a folder.
fn outline(scratch: &Scratch, folder: &str) -> String {
    let find = "find d -type d -printf '%m %Ts %p\\n' -o -printf '%y %m %n %s %Ts %p %l\\n'";
    out(scratch, &format!("cd {folder}; {find} | sort"))
}

#[test]
fn a_tree_comes_back_as_gnu_tar_extracts_it() {
    if !has_tools(&["tar", "diff", "find"]) {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("d/a.log", log(500, 1));
    scratch.write(format!("d/{}/{}", "é".repeat(70), "n".repeat(120)), "long");
    out(
        &scratch,
        "ln d/a.log d/hard; ln d/*/n* d/z; ln -s .//a.log d/soft; ln -s $(echo /d/*/n*) d/far; mkdir d/none
         echo start >d/holes; truncate -s 30M d/holes; echo end >>d/holes; : >d/empty; mkfifo d/pipe
         chmod 640 d/a.log; chmod 750 d/none; touch -h -d 2020-02-02 d/* d
         cslp compress -m lzw --tar d/ && mkdir theirs ours again
         tar -I 'cslp compress' -xf d.tar.cslp -C theirs && (cd ours; cslp decompress --untar ../d.tar.cslp)
         tar -I 'cslp compress -m lzw' -Scf g.cslp d && cd again && cslp decompress --untar <../g.cslp",
    );
    for folder in ["theirs", "ours", "again"] {
        assert_eq!(
            outline(&scratch, folder),
            outline(&scratch, "."),
            "{folder}"
        );
        out(
            &scratch,
            &format!("diff -r --no-dereference -x pipe d {folder}/d"),
        );
    }
    assert!(scratch.info("d.tar.cslp")["plain_bytes"].as_u64() < Some(1 << 20));
    assert!(scratch.run("cslp cat 'd.tar.cslp{d/holes}'") == scratch.read("d/holes"));
    let used = out(&scratch, "du -k ours/d/holes | cut -f1");
    assert!(used.trim().parse::<u64>().unwrap() < 1024);
}

#[test]
fn the_archive_has_what_was_asked_for_and_never_itself() {
    let scratch = Scratch::new();
    for name in ["d/a.log", "d/b.txt", "d/old/c.log", "e/f.log"] {
        scratch.write(name, "x\n");
    }
    let names = |make: &str| {
        out(
            &scratch,
            &format!("{make} | cslp grep --members -l x --label ''"),
        )
    };
    assert_eq!(
        names("cslp compress --tar -c d e --include '*.log' --exclude-dir old"),
        "{d/a.log}\n{e/f.log}\n"
    );
    assert_eq!(
        names("cd d/old; cslp compress --tar -c ../../e"),
        "{e/f.log}\n"
    );
    let twice = "cd e; for run in 1 2; do cslp compress --tar . -fo all.cslp; done; cat all.cslp";
    assert_eq!(names(twice), "{f.log}\n");
    out(
        &scratch,
        "cslp compress --tar d e && test -f d.tar.cslp -a -f e.tar.cslp",
    );
    for (arguments, code, cause) in [
        ("d", 1, "d.tar.cslp: already exists"),
        (".", 1, "use -o"),
        ("missing", 1, "missing: No such file"),
        ("", 2, "needs a folder"),
        ("--rm d", 2, "cannot be used with"),
    ] {
        let script = format!("cslp compress --tar {arguments}");
        says(scratch.shell(&script).assert().code(code), &[cause]);
    }
}

#[test]
fn untar_writes_nothing_outside_the_current_folder() {
    let scratch = Scratch::new();
    scratch.write("outside/victim", "safe\n");
    let absolute = scratch.path("outside").display().to_string();
    let soft = |name, target| entry(b'2', name, target, 0, b"");
    let hard = |name, target| entry(b'1', name, target, 0, b"");
    let state = || {
        out(
            &scratch,
            "ls -lAR --full-time outside; ls -ld outside; cat outside/victim",
        )
    };
    let before = state();
    for (number, (entries, is_refused)) in [
        (vec![file("../outside/victim", "x")], true),
        (vec![file("a/../../outside/new", "x")], true),
        (vec![file(&format!("{absolute}/victim"), "x")], false),
        (vec![soft("l", "../outside"), file("l/victim", "x")], true),
        (vec![soft("l", &absolute), file("l/sub/new", "x")], true),
        (vec![soft("l", "../outside/victim"), file("l", "x")], false),
        (
            vec![soft("l", "../outside"), entry(b'5', "l", "", 0, b"")],
            false,
        ),
        (
            vec![entry(b'5', "l", "", 0, b""), soft("l", "../outside")],
            false,
        ),
        (
            vec![
                soft("a", "."),
                soft("a/b", ".."),
                file("b/outside/new", "x"),
            ],
            true,
        ),
        (vec![hard("h", "../outside/victim"), file("h", "x")], true),
        (vec![soft("l", "../outside"), hard("h", "l/victim")], true),
        (vec![file("there/victim", "x")], true),
    ]
    .into_iter()
    .enumerate()
    {
        scratch.archive("t", [entries.concat(), file("last", "x")].concat(), &[]);
        for force in ["", "-f"] {
            let folder = format!("in{number}{force}");
            let script = format!(
                "mkdir {folder}; cd {folder}; ln -s ../outside there; cslp decompress --untar {force} ../t"
            );
            let run = scratch.shell(&script).assert().code(i32::from(is_refused));
            says(run, if is_refused { &["refused"] } else { &[] });
            assert_eq!(state(), before, "case {number}");
            assert_eq!(scratch.read(format!("{folder}/last")), b"x");
        }
    }
}

#[test]
fn untar_replaces_a_file_only_by_force_and_only_with_a_whole_one() {
    let scratch = Scratch::new();
    let entries = [
        file("a", "new"),
        file("b", "first"),
        file("b", "second"),
        entry(b'1', "c", "a", 0, b""),
        file("c", "new"),
    ];
    scratch.write("t", entries.concat());
    scratch.write("a", "old");
    let run = scratch
        .cslp(&["decompress", "--untar", "t"])
        .assert()
        .code(1);
    says(run, &["t{a}: already exists; use -f"]);
    assert_eq!(out(&scratch, "cat a b"), "oldsecond");
    scratch.write("cut", &entries[0][..513]);
    let run = scratch
        .cslp(&["decompress", "--untar", "-f", "cut"])
        .assert()
        .code(1);
    says(run, &["cut{a}: the tar archive is cut short"]);
    assert_eq!(out(&scratch, "cat a; ls -A"), "olda\nb\nc\ncut\nt\n");
    assert_eq!(
        out(&scratch, "cslp decompress --untar -f t; cat a b"),
        "newsecond"
    );
    assert_eq!(
        out(
            &scratch,
            "mkdir e; cd e; cslp decompress --untar --include b ../t; ls"
        ),
        "b\n"
    );
    says(
        scratch
            .cslp(&["decompress", "--untar", "a"])
            .assert()
            .code(1),
        &["not a tar archive"],
    );
}
