//! Many files at once: folders, and tar and zip archives, beside the tools that define them.

mod cat;

use crate::support::Scratch;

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
