//! The examples in the docs and in the manual pages, run on testdata/incident.

use super::printed;
use crate::support::Scratch;

fn incident() -> Scratch {
    let scratch = Scratch::new();
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/incident");
    printed(
        &scratch,
        &format!("cp '{folder}'/* . && cslp compress app.log"),
    );
    scratch
}

#[test]
fn the_examples_of_the_docs_print_what_they_show() {
    let scratch = incident();
    for page in [
        include_str!("../../../docs/fields.md"),
        include_str!("../../../docs/tables.md"),
        include_str!("../../../docs/templates.md"),
    ] {
        let blocks = page
            .split("```console")
            .skip(1)
            .filter_map(|rest| rest.split("\n```").next());
        let examples = Vec::from_iter(blocks.flat_map(|block| block.split("\n$ ").skip(1)));
        assert!(examples.len() > 1);
        for (command, shown) in examples
            .iter()
            .map(|example| example.split_once('\n').unwrap())
        {
            assert_eq!(
                printed(&scratch, command).trim_end(),
                shown.trim_end(),
                "{command}"
            );
        }
    }
}

#[test]
fn the_examples_of_the_manual_print_rows() {
    let scratch = incident();
    for page in [
        include_str!("../../../src/cli/manual/count.roff"),
        include_str!("../../../src/cli/manual/fields.roff"),
        include_str!("../../../src/cli/manual/templates.roff"),
    ] {
        let page = page.replace("\\-", "-").replace("\\(aq", "'");
        let commands = Vec::from_iter(page.lines().filter(|line| line.starts_with("cslp ")));
        assert!(commands.len() > 1);
        for command in commands {
            assert!(printed(&scratch, command).lines().count() > 1, "{command}");
        }
    }
}
