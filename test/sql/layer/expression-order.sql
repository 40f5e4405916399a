-- $1 = "Ash"
-- $2 = "3"
select
  (
    json_build_array(
      array(
        select
          json_build_array(_e1._c2)
        from
          (
            select
              (
                select
                  "authors"."name"
                from
                  "authors"
                where
                  "authors"."id" = "articles"."author_id"
              ) as _c0,
              "articles"."id" as _c1,
              "articles"."title" as _c2
            from
              "articles"
            where
              (
                (
                  select
                    "authors"."name"
                  from
                    "authors"
                  where
                    "authors"."id" = "articles"."author_id"
                ),
                "articles"."id"
              ) > ($1, $2)
            order by
              _c0,
              _c1
            limit
              2
          ) _e1
        order by
          _e1._c0,
          _e1._c1
      ),
      null,
      null
    )
  )::text,
  to_json(
    array[
      pg_typeof(
        case
          when false then (
            select
              (
                select
                  "authors"."name"
                from
                  "authors"
                where
                  "authors"."id" = "articles"."author_id"
              )
            from
              "articles"
          )
        end
      )::text,
      pg_typeof(
        case
          when false then (null::"articles").id
        end
      )::text
    ]
  )::text;
