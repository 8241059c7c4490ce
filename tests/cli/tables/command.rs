//! The flags, the forms of output, and the messages.

use super::printed;
use crate::support::{Scratch, has_tool, says};

const LOG: &str = "\
no stamp yet
2024-03-18 10:00:01 INFO user=ann took=250ms
2024-03-18 10:00:02 ERROR user=bob took=2s
  cause=disk
2024-03-18 10:02:30 INFO user=ann took=slow
2024-03-18 10:02:31 WARN the disk is full
";

fn with_log() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("log", LOG);
    scratch
}

#[test]
fn commands_print_what_the_manual_says() {
    let scratch = with_log();
    scratch.write(
        "old",
        "2024-03-17 09:00:00 INFO user=ann took=1ms\nno stamp yet\n",
    );
    for (script, expected) in [
        ("cslp count log", "count\n6\n"),
        (
            "cslp count -e nothing --measure 'max(took)' --json log",
            "{\"count\":0,\"max(took)\":null}\n",
        ),
        (
            "cslp count --by user --no-titles log",
            "\t3\nann\t2\nbob\t1\n",
        ),
        (
            "cslp count --by user --top 1 --where 'user~.' --measure 'sum(took)' <log",
            "user\tcount\tsum(took)\nann\t2\t0.25\n",
        ),
        (
            "cslp count --every 1m --time-zone +01:00 --no-titles log",
            "2024-03-18T10:00:00+01:00\t3\n2024-03-18T10:01:00+01:00\t0\n2024-03-18T10:02:00+01:00\t2\n",
        ),
        (
            "cslp count --every 1m --by _level --top 1 --no-titles log | cut -f2,3",
            "info\t1\ninfo\t1\n",
        ),
        (
            "cslp count --records --by _level,cause -e disk --no-titles log",
            "error\tdisk\t1\nwarn\t\t1\n",
        ),
        (
            "mkdir -p d && cp log old d && cslp count -r --by _file --no-titles d",
            "d/log\t6\nd/old\t2\n",
        ),
        (
            "cslp grep -v --where user=ann slow log",
            "2024-03-18 10:00:01 INFO user=ann took=250ms\n",
        ),
        (
            "cslp grep -n -A1 --where 'took>1s' --fields user,cause '' log",
            "3:bob\t\n4-\tdisk\n",
        ),
        (
            "cslp grep --records --where cause=disk --where user=bob -c '' log",
            "1\n",
        ),
        ("cslp grep -l --where _file=old '' log old", "old\n"),
        (
            "cslp cat --fields _number,_time --where cause=disk --json log",
            "{\"_number\":\"4\",\"_time\":\"2024-03-18T10:00:02+00:00\"}\n",
        ),
        (
            "cslp cat --merge --fields _file,took --where 'took<1' log old",
            "old\t1ms\nlog\t250ms\n",
        ),
        (
            "cslp cat --max-columns 12 log | head -2",
            "no stamp yet\n2024-03-18 1 [... omitted end of long line]\n",
        ),
        (
            "cslp grep --max-columns 4 -n cause log",
            "4:  ca [... omitted end of long line]\n",
        ),
        (
            "cslp grep -E '(cause)=(x)?(d[a-z]*)' --replace '$3${2}:$1$$ $0 $9$none' log",
            "  disk:cause$ cause=disk \n",
        ),
        (
            "cslp grep -o 'user=\\(b.*\\) ' --replace '${1}by' log",
            "bobby\n",
        ),
        (
            "cslp grep -oP '(?<=user=)(?<who>a\\w+)' --replace '<$who>' log",
            "<ann>\n<ann>\n",
        ),
        (
            "cslp templates --top 1 -e user log",
            "2\t<*> INFO user=ann took=<*>\n",
        ),
        (
            "cslp templates --new-since '2024-03-18 10:01' log",
            "1\t<*> WARN the disk is full\n",
        ),
        ("cslp templates --not-in log old", ""),
        (
            "cslp templates --not-in old -i -e info -e warn log",
            "1\t<*> WARN the disk is full\n",
        ),
        (
            "cat log | cslp templates --each --top 2 | cut -c1-4",
            "2\tno\n1\t20\n1\t20\n",
        ),
        (
            "cslp fields -e user log | cut -f1-3",
            "name\tshare\tkind\n_time\t100%\ttime\n_level\t100%\ttext\nuser\t100%\ttext\ntook\t100%\tduration\n",
        ),
    ] {
        assert_eq!(printed(&scratch, script), expected, "{script}");
    }
}

#[test]
fn what_is_left_out_or_missing_is_said() {
    let scratch = with_log();
    for (script, message) in [
        ("cslp count --every 1h log", "1 line has no time"),
        (
            "cslp count --measure 'p50(took)' log",
            "1 value is no number",
        ),
        (
            "cslp count --by usr log",
            "no line has a field 'usr'; nearest: user",
        ),
        (
            "cslp cat --fields tok log",
            "no line has a field 'tok'; nearest: took",
        ),
        (
            "! cslp grep --where 'tok>1' '' log",
            "no line has a field 'tok'; nearest: took",
        ),
    ] {
        says(scratch.shell(script).assert().success(), &[message]);
    }
    scratch
        .shell("cslp count -e WARN --by user log")
        .assert()
        .success()
        .stderr("");
    says(
        scratch
            .shell("cslp count log absent")
            .assert()
            .code(1)
            .stdout("count\n6\n"),
        &["absent: No such file"],
    );
    scratch
        .shell("cslp templates --not-in absent log")
        .assert()
        .code(1)
        .stdout("");
}

#[test]
fn mistakes_are_refused_with_a_sentence() {
    let scratch = with_log();
    for (flags, message) in [
        ("count --every 5", "write it like 30s"),
        ("count --every 0m", "write it like 30s"),
        ("count --measure 'p101(a)'", "cannot read the measure"),
        ("count --by a,,b", "name is empty"),
        ("count --by count --json", "two columns"),
        ("count --where status", "it has none of"),
        ("count --extract 'a(b)'", "no named group"),
        ("count --header", "needs --separator"),
        ("count --separator ab", "one byte"),
        ("count -A1", "invalid option"),
        ("templates --each --json", "does not go with"),
        ("templates --new-since soon", "cannot read the time"),
        ("grep --fields a -o x", "does not go with"),
        ("grep --fields a --replace b x", "does not go with"),
        ("grep -F --occurrences --where a=1 x", "--where"),
        ("cat --json", "--fields"),
        ("cat --lines 1:2 --where a=1", "do not go with"),
    ] {
        says(
            scratch
                .shell(&format!("cslp {flags} log"))
                .assert()
                .code(2)
                .stdout(""),
            &[message],
        );
    }
}

#[test]
fn a_terminal_gets_an_aligned_table_and_no_control_characters() {
    if !has_tool("script") {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("log", "k=a\nk=a\nk=日本\x1b[2J\u{9b}\n");
    let shown = |command: &str| {
        printed(&scratch, &format!("script -qec '{command}' /dev/null")).replace("\r\n", "\n")
    };
    let expected = format!(
        "k                    count\na                        2  {}\n日本\\x1b[2J\\xc2\\x9b      1  {}\n",
        "█".repeat(30),
        "█".repeat(15)
    );
    assert_eq!(shown("cslp count --by k log"), expected);
    for command in [
        "count --json --by k",
        "cat --fields k",
        "grep --fields k k",
        "fields",
        "templates",
        "templates --each",
    ] {
        let output = shown(&format!("cslp {command} log"));
        assert!(
            !output.is_empty() && !output.contains(['\x1b', '\u{9b}']),
            "{command}: {output:?}"
        );
    }
}
