//! `--follow` through renaming, truncation, replacement and logrotate.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::support::{Scratch, eventually, has_tool};

#[test]
fn a_renamed_file_is_read_to_its_end_and_its_successor_from_its_start() {
    for (name, old) in [("a.log", "a.log.1"), ("a.cslp", "a.cslp.1")] {
        let scratch = Scratch::new();
        scratch.log(name, "same\n");
        let mut follower = scratch.start(&format!("cslp cat -n --follow {name}"));
        follower.prints("1:same\n");
        scratch.run(&format!("mv {name} {old}; : >{name}"));
        scratch.log(old, "late\nopen");
        follower.prints("1:same\n2:late\n");
        scratch.log(name, "same\n");
        follower.prints("1:same\n2:late\n3:open\n1:same\n");
        scratch.run(&format!("rm {name}"));
        scratch.log(name, "anew\n");
        follower.prints("1:same\n2:late\n3:open\n1:same\n1:anew\n");
        assert_eq!(follower.errors(), "");
    }
}

#[test]
fn a_writer_that_is_slow_to_change_files_loses_nothing() {
    let scratch = Scratch::new();
    scratch.write("a", "one\n");
    scratch.write("a.1", "");
    let mut follower = scratch.start("cslp cat -n --follow a a.1");
    follower.prints("1:one\n");
    scratch.run("mv a a.1; echo new >a");
    follower.prints("1:one\n1:new\n");
    scratch.append("a.1", "two\n");
    follower.prints("1:one\n1:new\n2:two\n");
    scratch.append("a", "newer\n");
    follower.prints("1:one\n1:new\n2:two\n2:newer\n");
}

#[test]
fn truncation_is_noticed_even_if_the_file_has_grown_again() {
    for name in ["a.log", "a.cslp"] {
        let scratch = Scratch::new();
        scratch.log(name, "one\n");
        let mut follower = scratch.start(&format!("cslp cat --follow {name}"));
        follower.prints("one\n");
        follower.signal("STOP");
        scratch.write(name, "");
        scratch.log(name, "a longer text\n");
        follower.signal("CONT");
        follower.prints("one\na longer text\n");

        // What it has not seen before the truncation is in the copy.
        follower.signal("STOP");
        scratch.log(name, "unseen\nhal");
        scratch.run(&format!("cp {name} {name}.1; : >{name}"));
        scratch.log(name, "ves\n");
        follower.signal("CONT");
        follower.prints("one\na longer text\nunseen\nhalves\n");
    }
}

#[test]
fn the_hole_of_a_writer_that_does_not_append_is_passed_over() {
    let scratch = Scratch::new();
    let mut writer = File::create(scratch.path("a")).unwrap();
    writer.write_all(b"one\n").unwrap();
    let mut follower = scratch.start("cslp grep --follow o a");
    follower.prints("one\n");
    writer.set_len(0).unwrap();
    writer.write_all(b"two\n").unwrap();
    follower.prints("one\ntwo\n");
}

#[test]
fn a_file_that_is_replaced_by_more_of_its_text_repeats_nothing() {
    let scratch = Scratch::new();
    scratch.log("a.cslp", "one\ntw");
    let mut follower = scratch.start("cslp cat -n --follow a.cslp");
    follower.prints("1:one\n");
    scratch.run("cslp compress --recompress a.cslp");
    scratch.log("a.cslp", "o\n");
    follower.prints("1:one\n2:two\n");

    // It misses a whole generation, and must go on in the middle of a block.
    follower.signal("STOP");
    for line in ["three\n", "four\n"] {
        scratch.log("a.cslp", line);
        scratch.run("cslp compress --recompress a.cslp");
    }
    follower.signal("CONT");
    follower.prints("1:one\n2:two\n3:three\n4:four\n");
    scratch.run("(cslp cat a.cslp; echo five) >new; mv new a.cslp");
    follower.prints("1:one\n2:two\n3:three\n4:four\n5:five\n");
    scratch.run("seq 7 9 >new; mv new a.cslp");
    follower.prints("1:one\n2:two\n3:three\n4:four\n5:five\n1:7\n2:8\n3:9\n");
    assert_eq!(follower.errors(), "");
}

fn numbers(text: &str) -> Vec<u32> {
    text.lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn under_logrotate_it_gets_what_tail_gets_and_repeats_nothing() {
    if !has_tool("logrotate") || !has_tool("tail") {
        return;
    }
    for way in ["create", "copytruncate"] {
        let scratch = Scratch::new();
        let log = scratch.path("app.log");
        scratch.write(
            "rotate.conf",
            format!("{} {{\nrotate 50\n{way}\n}}\n", log.display()),
        );
        scratch.write("app.log", "0\n");
        let mut followers =
            ["cslp cat --follow app.log", "tail -n +1 -F app.log"].map(|it| scratch.start(it));
        followers.iter_mut().for_each(|it| it.prints("0\n"));
        let is_rotating = AtomicBool::new(true);
        let last = std::thread::scope(|scope| {
            let writer = scope.spawn(|| {
                let numbers = (1..).take_while(|_| is_rotating.load(Ordering::Relaxed));
                let write = |number: &u32| {
                    scratch.append("app.log", format!("{number}\n"));
                    std::thread::sleep(Duration::from_millis(3));
                };
                numbers.inspect(write).last().unwrap_or(0) + 1
            });
            let rotated = (0..6).all(|_| {
                std::thread::sleep(Duration::from_millis(150));
                let script =
                    "chmod 600 rotate.conf; chmod 700 .; logrotate -f -s state rotate.conf";
                scratch.shell(script).ok().is_ok()
            });
            is_rotating.store(false, Ordering::Relaxed);
            assert!(rotated);
            writer.join().unwrap()
        });
        scratch.append("app.log", format!("{last}\n"));
        let [ours, tails] = followers.each_ref().map(|follower| {
            eventually(|| follower.output().ends_with(&format!("\n{last}\n")));
            numbers(&follower.output())
        });
        assert!(ours.is_sorted_by(|a, b| a < b), "{way}: {ours:?}");
        // A line that is written between the copy and the truncation goes to whoever is quick enough.
        let kept = numbers(&String::from_utf8(scratch.run("cat app.log*")).unwrap());
        let [ours, tails, kept] = [ours, tails, kept].map(BTreeSet::from_iter);
        assert!(kept.is_subset(&ours), "{way}: {:?}", kept.difference(&ours));
        assert!(way == "copytruncate" || tails.is_subset(&ours));
        assert_eq!(followers[0].errors(), "");
    }
}
