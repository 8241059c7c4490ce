//! Files that people really have, and failures of the system: no silent miss, and nothing lost.

mod appending;
mod formats;
mod growing;
mod injected;
mod live;
mod members;
mod memory;
mod outputs;
mod rewriting;
mod tears;

use std::fs;

use assert_cmd::assert::Assert;

use crate::support::{Scratch, has_tool};

impl Scratch {
    /// The standard output of a script that must succeed.
    #[track_caller]
    pub fn run(&self, script: &str) -> Vec<u8> {
        let run = self.shell(script).assert().success();
        run.get_output().stdout.clone()
    }

    fn attempt(&self, script: &str) -> Assert {
        self.shell(script).assert()
    }

    /// The names in the folder, in order.
    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.path("")).unwrap();
        let mut names: Vec<String> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}

fn has_tools(programs: &[&str]) -> bool {
    programs.iter().all(|program| has_tool(program))
}

/// What `grep -c` prints, by a naive search.
fn count(text: &[u8], word: &str) -> String {
    let lines = text.split(|&byte| byte == b'\n');
    let matching = lines.filter(|line| memchr::memmem::find(line, word.as_bytes()).is_some());
    format!("{}\n", matching.count())
}
