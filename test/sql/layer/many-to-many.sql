select
  (
    json_build_array(
      array(
        select
          json_build_array(
            _e1._c0,
            _e1._c1,
            json_build_array(
              array(
                select
                  json_build_array(_e2._c2, _e2._c3::text)
                from
                  (
                    select
                      "article_tags"."article_id" as _c0,
                      "article_tags"."tag_id" as _c1,
                      "articles"."title" as _c2,
                      "article_tags"."tagged_at" as _c3
                    from
                      "article_tags",
                      "articles"
                    where
                      "article_tags"."tag_id" >= _e1._c0
                      and "article_tags"."tag_id" <= _e1._c0
                      and "articles"."id" = "article_tags"."article_id"
                    order by
                      _c1,
                      _c0
                    limit
                      2
                  ) _e2
                order by
                  _e2._c1,
                  _e2._c0
              ),
              null,
              null
            )
          )
        from
          (
            select
              "tags"."id" as _c0,
              "tags"."name" as _c1
            from
              "tags"
            order by
              _c0
            limit
              1
          ) _e1
        order by
          _e1._c0
      ),
      null,
      null
    )
  )::text;
