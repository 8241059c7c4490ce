//! Memory stays flat on runs of NULs, holes and endless lines, and running out of it is said.

use std::fs::File;
use std::os::unix::fs::{FileExt, MetadataExt};

use super::has_tools;
use crate::support::{Scratch, log, says};

/// Far less address space than the inputs have bytes, and too little time to read a hole.
const CAP: &str = "ulimit -v 200000; ulimit -t 30;";

/// Writes `parts` at their offsets, with holes between. False if the file system has no holes.
fn write_sparse(scratch: &Scratch, name: &str, parts: &[(u64, &[u8])]) -> bool {
    let file = File::create(scratch.path(name)).unwrap();
    file.set_len(16 << 20).unwrap();
    if file.metadata().unwrap().blocks() > 0 {
        eprintln!("skipped: the file system has no holes");
        return false;
    }
    file.set_len(0).unwrap();
    for (offset, bytes) in parts {
        file.write_all_at(bytes, *offset).unwrap();
    }
    true
}

#[test]
fn a_run_of_nuls_takes_no_memory_in_any_format() {
    let (scratch, text) = (Scratch::new(), log(2_000, 1));
    let parts = [(0, &text[..]), (300 << 20, b"abab\nlast\n")];
    if !has_tools(&["zstd"]) || !write_sparse(&scratch, "m", &parts) {
        return;
    }
    scratch.run("zstd -q -1 m && cslp compress m");
    for search in [
        "grep zzz m",
        "grep -I zzz m",
        "grep -aC1 zzz m",
        "grep zzz m.zst",
        "grep --engine expand zzz m.cslp",
    ] {
        let run = scratch.attempt(&format!("{CAP} cslp {search} -j2"));
        run.code(1).stdout("").stderr("");
    }
    let capped = |script: &str| scratch.attempt(&format!("{CAP} {script}")).success();
    capped("cat m | cslp grep -j2 -nb last").stdout(format!("2002:{}:last\n", (300 << 20) + 5));
    // A back-reference needs the whole line.
    says(
        capped("cslp grep -j2 '\\(ab\\)\\1' m"),
        &["binary file matches"],
    );
    let printed = capped("cslp grep -j2 -a abab m | wc -c");
    let size = str::from_utf8(&printed.get_output().stdout).unwrap().trim();
    assert_eq!(size, ((300 << 20) + 5 - text.len()).to_string());
}

#[test]
fn holes_are_skipped_and_still_counted() {
    let scratch = Scratch::new();
    let parts: [(u64, &[u8]); 3] = [(0, b"one\n"), (1 << 30, b"two\n"), (200 << 30, b"ERROR\n")];
    if !write_sparse(&scratch, "s", &parts) {
        return;
    }
    let nuls = (200u64 << 30) - 8;
    for (search, answer) in [
        ("-c ERROR s", "1".to_owned()),
        ("-c ERROR <s", "1".to_owned()),
        ("-ac . s", "3".to_owned()),
        // Where it counts, GNU grep ends a line at each NUL.
        ("-cv ERROR s", (nuls + 2).to_string()),
        (
            "-F --occurrences ERROR s",
            format!("{}:ERROR", 200u64 << 30),
        ),
    ] {
        let run = scratch.attempt(&format!("{CAP} cslp grep -j2 {search}"));
        run.success().stdout(answer + "\n");
    }
}

#[test]
fn a_sparse_file_reads_as_its_bytes() {
    let (scratch, text) = (Scratch::new(), log(20_000, 1));
    let parts = [(0, &text[..]), (11_000_001, &text[..]), (14_000_000, b"\0")];
    if write_sparse(&scratch, "s", &parts) {
        assert!(scratch.run("cslp cat -f s") == scratch.read("s"));
        let found = scratch.run("cslp grep -anb -B1 'ERROR.*cache' s");
        assert!(found == scratch.run("cat s | cslp grep -anb -B1 'ERROR.*cache'"));
    }
}

#[test]
fn one_endless_line_takes_no_more_memory_than_a_long_one() {
    let scratch = Scratch::new();
    let line = "(yes 0123456789abcde | tr -d '\\n' | head -c 220000000; echo found)";
    let printed = scratch.run(&format!("{line} | ({CAP} cslp grep -j2 found) | cksum"));
    assert_eq!(printed, scratch.run(&format!("{line} | cksum")));
}

#[test]
fn lack_of_memory_is_never_called_damage_and_leaves_nothing_behind() {
    let scratch = Scratch::new();
    scratch.write("a", log(20_000, 1).repeat(8));
    scratch.run("cslp compress -m lzw -o b.cslp a");
    let starts = |limit: &u32| {
        scratch
            .shell(&format!("ulimit -v {limit}; cslp --version"))
            .ok()
            .is_ok()
    };
    let least = (4..200).map(|size| size * 1000).find(starts).unwrap();
    let mut refusals = 0;
    for limit in [500, 1_000, 2_000, 4_000, 8_000].map(|more| least + more) {
        for (command, failure) in [
            ("test b.cslp", 1),
            ("decompress b.cslp", 1),
            ("compress a", 1),
            ("grep -c --engine expand ms b.cslp", 2),
        ] {
            // A backtrace would itself need memory, so none may be tried.
            let run = scratch.attempt(&format!(
                "ulimit -v {limit}; RUST_BACKTRACE=1 cslp {command}"
            ));
            if run.get_output().status.success() {
                scratch.run("rm -f b a.cslp");
            } else {
                let run = says(run.code(failure), &["out of memory"]);
                let message = String::from_utf8_lossy(&run.get_output().stderr);
                assert!(!message.contains("lost"), "{message}");
                assert!(!message.contains("stack backtrace"), "{message}");
                refusals += 1;
            }
            assert_eq!(scratch.names(), ["a", "b.cslp"], "{limit}: {command}");
        }
    }
    assert!(refusals > 0);
}
