//! The text of a rules file, checked and made ready to plan.

use std::collections::{HashMap, HashSet};

use datafusion::sql::parser::{DFParserBuilder, Statement};
use datafusion::sql::sqlparser::ast;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use super::dialect::Grammar;

/// Planning recurses over these, so each has a limit far above real use.
const MAX_NESTING: usize = 40;
const MAX_TOKENS_IN_EXPRESSION: usize = 8_000;
const MAX_SELECTS_AND_JOINS: usize = 256;

pub struct Sql {
    text: String,
    tokens: Vec<TokenWithSpan>,
    /// The last word of each item of the outermost SELECT, by its lower case.
    outputs: HashMap<String, String>,
    /// The variable behind each use of a parameter. The n-th use is planned as `$pn`, so each has its own type.
    pub parameters: Vec<String>,
}

impl Sql {
    pub fn new(text: &str) -> Result<Self, String> {
        let mut tokens = Tokenizer::new(&Grammar, text)
            .tokenize_with_location()
            .map_err(|error| error.to_string())?;
        check_numbers(&tokens)?;
        tokens.retain(|token| !matches!(token.token, Token::Whitespace(_)));
        check_size(&tokens)?;
        drop_materialized(&mut tokens);
        let mut parameters = Vec::new();
        for TokenWithSpan { token, span } in &mut tokens {
            let line = span.start.line;
            match token {
                Token::Placeholder(name) if name.len() > 1 && name.starts_with('$') => {
                    parameters.push(
                        std::mem::replace(name, format!("$p{}", parameters.len()))[1..].to_owned(),
                    );
                }
                Token::Placeholder(sign) if sign == "?" => {
                    return Err(format!(
                        "line {line}: write a variable as $name. To test for a key in JSON, write (meta -> 'key') IS NOT NULL"
                    ));
                }
                Token::Placeholder(_) => {
                    return Err(format!(
                        "line {line}: write a variable as $name in SQL, with no braces"
                    ));
                }
                Token::SingleQuotedString(text) if text.contains("${") && text.contains('}') => {
                    return Err(format!(
                        "line {line}: '{text}' is plain text, as variables are never spliced into SQL. Write $name, with no quotes or braces"
                    ));
                }
                Token::Number(digits, _) => digits.retain(|digit| digit != '_'),
                Token::Char('“' | '”' | '‘' | '’') => {
                    return Err(format!(
                        "line {line}: replace the curly quotes with straight ones"
                    ));
                }
                _ => {}
            }
        }
        Ok(Self {
            text: text.to_owned(),
            outputs: outputs(&tokens),
            tokens,
            parameters,
        })
    }

    /// Whether the text has this name. It can be asked before the query can be planned.
    pub fn mentions(&self, name: &str) -> bool {
        crate::text::has_word(&self.text, name)
    }

    /// One spelling for each name, so that letter case does not matter where it tells nothing apart.
    pub fn spellings(&self, tables: &[Vec<&str>]) -> Spellings {
        let mut spellings = HashMap::new();
        let word = |at: usize| {
            if let Token::Word(word) = &self.tokens.get(at)?.token {
                Some(word)
            } else {
                None
            }
        };
        let names: HashSet<&str> = tables.iter().flatten().copied().collect();
        // An alias outranks a table's own spelling, which outranks any other.
        let mut ranked: Vec<(u8, &str)> = Vec::new();
        for (at, word, before) in (0..self.tokens.len())
            .filter_map(|at| Some((at, word(at)?, at.checked_sub(1).and_then(word))))
        {
            let is_type = self
                .tokens
                .get(at + 1)
                .is_some_and(|next| matches!(next.token, Token::LParen | Token::RParen));
            let is_alias = before.is_some_and(|before| before.keyword == Keyword::AS) && !is_type;
            ranked.push((
                if is_alias {
                    2
                } else {
                    u8::from(names.contains(word.value.as_str()))
                },
                &word.value,
            ));
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        for (_, name) in ranked {
            spellings.insert(name.to_lowercase(), name.to_owned());
        }
        for names in tables {
            let mut seen = HashSet::new();
            for name in names {
                let name = name.to_lowercase();
                if !seen.insert(name.clone()) {
                    spellings.remove(&name);
                }
            }
        }
        Spellings(spellings)
    }

    /// A result column's name as the outermost SELECT spells it.
    pub fn output_name(&self, planned: &str, spellings: &Spellings) -> String {
        let written = self
            .outputs
            .get(&planned.to_lowercase())
            .filter(|written| spellings.of(written) == planned);
        written.map_or(planned, String::as_str).to_owned()
    }

    /// `fields` holds each struct's name in lower case with each of its fields, which keep their own spelling.
    pub fn query(
        &self,
        spellings: &Spellings,
        fields: &[[String; 2]],
    ) -> Result<ast::Query, String> {
        let mut tokens = self.tokens.clone();
        for (at, token) in tokens.iter_mut().enumerate() {
            let Token::Word(word) = &mut token.token else {
                continue;
            };
            let parent = match self.tokens[..at]
                .last_chunk()
                .map(|[parent, dot]| (&parent.token, &dot.token))
            {
                Some((Token::Word(parent), Token::Period)) => Some(parent.value.to_lowercase()),
                _ => None,
            };
            // After a subscript or a bracket, as in items[1].qty, the field can be any struct's.
            let follows_value = matches!(
                self.tokens[..at]
                    .last_chunk()
                    .map(|[value, dot]| (&value.token, &dot.token)),
                Some((Token::RBracket | Token::RParen, Token::Period))
            );
            let own = fields
                .iter()
                .filter(|[of, _]| follows_value || Some(of) == parent.as_ref());
            let own = own
                .map(|[_, field]| field)
                .filter(|field| field.to_lowercase() == word.value.to_lowercase());
            match Vec::from_iter(own.collect::<HashSet<_>>())[..] {
                [] => word.value = spellings.of(&word.value),
                [field] => word.value.clone_from(field),
                _ => {}
            }
        }
        let parser = DFParserBuilder::new(tokens)
            .with_dialect(&Grammar)
            .with_recursion_limit(4 * MAX_NESTING)
            .build();
        let mut statements = parser
            .and_then(|mut parser| parser.parse_statements())
            .map_err(|error| crate::engine::message(&error))?;
        let Some(first) = statements.pop_front() else {
            return Err("it holds no query. Write one, such as SELECT payer AS src, payee AS dst FROM edges".into());
        };
        if statements.is_empty()
            && let Statement::Statement(statement) = first
            && let ast::Statement::Query(query) = *statement
        {
            return Ok(*query);
        }
        Err("it must be one SELECT query, and cannot create, copy, set or write anything".into())
    }
}

pub struct Spellings(HashMap<String, String>);

impl Spellings {
    pub fn of(&self, name: &str) -> String {
        self.0
            .get(&name.to_lowercase())
            .map_or(name, String::as_str)
            .to_owned()
    }
}

fn outputs(tokens: &[TokenWithSpan]) -> HashMap<String, String> {
    let mut outputs = HashMap::new();
    let mut depth = 0;
    for [token, next] in tokens.array_windows() {
        let ends_item = next.token == Token::Comma
            || matches!(&next.token, Token::Word(word) if word.keyword == Keyword::FROM);
        match &token.token {
            Token::LParen | Token::LBracket => depth += 1,
            Token::RParen | Token::RBracket => depth -= 1,
            Token::Word(word) if depth == 0 && ends_item => {
                outputs
                    .entry(word.value.to_lowercase())
                    .or_insert(word.value.clone());
            }
            _ => {}
        }
    }
    outputs
}

/// `WITH t AS [NOT] MATERIALIZED (...)` is a hint that changes no value, and the parser does not know it.
fn drop_materialized(tokens: &mut Vec<TokenWithSpan>) {
    let keyword = |token: &TokenWithSpan| match &token.token {
        Token::Word(word) => word.keyword,
        _ => Keyword::NoKeyword,
    };
    for end in (1..tokens.len()).rev() {
        if tokens
            .get(end)
            .is_some_and(|token| token.token == Token::LParen)
            && keyword(&tokens[end - 1]) == Keyword::MATERIALIZED
        {
            let before = tokens[..end - 1]
                .iter()
                .rposition(|token| keyword(token) != Keyword::NOT);
            if let Some(before) = before.filter(|&before| keyword(&tokens[before]) == Keyword::AS) {
                tokens.drain(before + 1..end);
            }
        }
    }
}

/// The parser would read `10k` as the number 10 under the name k.
fn check_numbers(tokens: &[TokenWithSpan]) -> Result<(), String> {
    for [first, second] in tokens.array_windows() {
        if let (Token::Number(digits, _), Token::Word(word)) = (&first.token, &second.token)
            && word.keyword == Keyword::NoKeyword
            && word.quote_style.is_none()
        {
            return Err(format!(
                "line {}: {digits}{word} is not a number. Write all its digits, as in 10_000, or put a space before the name",
                first.span.start.line
            ));
        }
    }
    Ok(())
}

fn check_size(tokens: &[TokenWithSpan]) -> Result<(), String> {
    // The tokens of the expression so far, at each open bracket or CASE.
    let mut open = vec![0];
    let mut queries = 0;
    for TokenWithSpan { token, span } in tokens {
        let keyword = if let Token::Word(word) = token {
            word.keyword
        } else {
            Keyword::NoKeyword
        };
        let last = open.len() - 1;
        match (token, keyword) {
            (Token::LParen | Token::LBracket | Token::LBrace, _) | (_, Keyword::CASE) => {
                open.push(0)
            }
            (Token::RParen | Token::RBracket | Token::RBrace, _) | (_, Keyword::END) => {
                open.truncate(last.max(1))
            }
            (Token::Comma, _) | (_, Keyword::WHEN) => open[last] = 0,
            (_, Keyword::SELECT | Keyword::JOIN | Keyword::VALUES) => queries += 1,
            _ => open[last] += 1,
        }
        let problem = if open.len() > MAX_NESTING + 1 {
            format!("it nests deeper than the limit of {MAX_NESTING} levels. Flatten it with WITH")
        } else if open.iter().sum::<usize>() > MAX_TOKENS_IN_EXPRESSION {
            format!(
                "an expression is over the limit of {MAX_TOKENS_IN_EXPRESSION} words and signs. Use IN (...) or join a table"
            )
        } else if queries > MAX_SELECTS_AND_JOINS {
            format!("it is over the limit of {MAX_SELECTS_AND_JOINS} SELECTs and JOINs")
        } else {
            continue;
        };
        return Err(format!("line {}: {problem}", span.start.line));
    }
    Ok(())
}
