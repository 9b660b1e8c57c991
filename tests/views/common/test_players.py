"""Players' titles."""

from saddlepoint.views.common.players import player_titles


def test_players_keep_their_block_where_a_key_alone_would_confuse():
    assert list(player_titles(["Firm[Oak]", "Mill[2]", "Old_farm"]).values()) == ["Oak", "Mill 2", "Old farm"]
    assert list(player_titles(["Buyer[Oak]", "Seller[Oak]"]).values()) == ["Buyer Oak", "Seller Oak"]
