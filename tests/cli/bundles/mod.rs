//! Many files at once: folders, and tar and zip archives, beside the tools that define them.

mod cat;
mod folders;
mod makers;
mod odd;
mod roster;
mod trees;

use crate::support::{Scratch, has_tool};

fn has_tools(programs: &[&str]) -> bool {
    programs.iter().all(|program| has_tool(program))
}

/// The standard output of a script that must succeed.
#[track_caller]
fn out(scratch: &Scratch, script: &str) -> String {
    let run = scratch.shell(script).assert().success();
    String::from_utf8_lossy(&run.get_output().stdout).into_owned()
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (path, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        header.set_mode(0o644);
        builder.append_data(&mut header, path, *bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

/// One entry whose header says whatever it is given. `data` need not have the stated `size`.
fn entry(flag: u8, name: &str, target: &str, size: usize, data: &[u8]) -> Vec<u8> {
    let mut header = tar::Header::new_ustar();
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.set_link_name_literal(target).unwrap();
    header.as_old_mut().linkflag = [flag];
    header.set_size(size as u64);
    header.set_mode(0o755);
    header.set_cksum();
    let mut bytes = [header.as_bytes(), data].concat();
    bytes.resize(bytes.len().next_multiple_of(512), 0);
    bytes
}

fn file(name: &str, text: &str) -> Vec<u8> {
    entry(b'0', name, "", text.len(), text.as_bytes())
}

/// The lines of `grep -rn` in a folder, as `--members` would print them for `bundle`, sorted.
fn lines_of_tree(scratch: &Scratch, folder: &str, bundle: &str) -> Vec<String> {
    let found = out(scratch, &format!("cd {folder} && grep -rnaZ x"));
    let (mut rest, mut lines) = (&found[..], Vec::new());
    while let Some((name, after)) = rest.split_once('\0') {
        let line;
        (line, rest) = after.split_once('\n').unwrap();
        lines.extend(
            format!("{bundle}{{{name}}}:{line}")
                .lines()
                .map(String::from),
        );
    }
    lines.sort();
    lines
}

/// The sorted output of a script that must succeed, and say nothing.
#[track_caller]
fn sorted(scratch: &Scratch, script: &str) -> Vec<String> {
    let run = scratch.shell(script).assert().success().stderr("");
    let text = String::from_utf8_lossy(&run.get_output().stdout).replace("{./", "{");
    let mut lines = Vec::from_iter(text.lines().map(String::from));
    lines.sort();
    lines
}

/// Asserts that the bundle `b` gives the lines of the tree in `folder`, however it is stored and read.
#[track_caller]
fn gives_tree(scratch: &Scratch, folder: &str, what: &str) {
    let expected = lines_of_tree(scratch, folder, "b");
    assert!(!expected.is_empty(), "{what}");
    let grep = "cslp grep --members --label b -na x";
    for script in [
        format!("{grep} b"),
        format!("cat b | {grep}"),
        format!("gzip -1 <b >b.gz; {grep} <b.gz"),
        format!("cslp compress -m lzw --block-size 16K <b >b.cslp; {grep} <b.cslp"),
    ] {
        assert_eq!(sorted(scratch, &script), expected, "{what}: {script}");
    }
}
